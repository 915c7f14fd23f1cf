"""What the constraint families share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System

Model = Any
Expression = Any
Terms = list[tuple[float, Any]]
"""Coefficients and variables."""


def add_variable(
    model: Model, name: str, units: Any, doc: str, *, low: Array, high: Array, start: Array, size: Array
) -> None:
    """Add a variable over units and periods, with its bounds, starting values and scaling factors."""
    variable = pyo.Var(units, model.periods, doc=doc)
    model.add_component(name, variable)
    shape = (len(units), len(model.periods))
    columns = (np.broadcast_to(values, shape).ravel().tolist() for values in (low, high, start, 1 / size[:, None]))
    for entry, lower, upper, value, factor in zip(variable.values(), *columns):
        entry.setlb(lower)
        entry.setub(upper)
        entry.set_value(value, skip_validation=True)
        model.scaling_factor[entry] = factor


def add_rows(model: Model, name: str, rows: dict[Any, Expression]) -> None:
    """A constraint with an entry for each key."""
    model.add_component(name, pyo.Constraint(list(rows), rule=lambda _, *key: rows[key]))


def running(model: Model, name: str, t: int) -> Expression:
    """1, or the binary of a unit with a commitment."""
    return model.on[name, t] if name in model.switched_units else 1.0


def between(low: float, body: Expression, high: float) -> Expression:
    """A row with the sides that are finite."""
    if low == high:
        return body == low
    sides = [side if math.isfinite(side) else None for side in (low, high)]
    return pyo.Constraint.Skip if sides == [None, None] else (sides[0], body, sides[1])


def periods_on(system: System, names: Iterable[str]) -> list[tuple[str, int]]:
    """Each of these units with each period that is no outage."""
    rows = {name: row for row, name in enumerate(system.names)}
    return [(name, t + 1) for name in names for t in np.flatnonzero(system.available[rows[name]]).tolist()]


def linear(terms: Iterable[tuple[float, Any]]) -> Expression:
    """The sum of coefficient × variable, built without Pyomo's operator overloading, which is far slower."""
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])


def curve(terms: Sequence[float], x: Expression, on: Expression = 1.0) -> Expression:
    """A curve with the terms that are zero left out, so that a linear curve stays linear."""
    quadratic, slope, constant = terms
    value = slope * x + constant * on if slope else constant * on
    return quadratic * x**2 + value if quadratic else value


def upper_triangle(matrix: Array) -> list[tuple[int, list[int], list[float]]]:
    """The rows of the triangular matrix with the same quadratic form, each as its index, columns and values."""
    folded = np.triu(matrix + matrix.T) - np.diag(np.diag(matrix))
    return [(i, np.flatnonzero(row).tolist(), row[row != 0].tolist()) for i, row in enumerate(folded) if row.any()]


def quadratic_form(triangle: list[tuple[int, list[int], list[float]]], x: Sequence[Any]) -> Expression:
    return pyo.quicksum(x[i] * linear(zip(values, [x[j] for j in columns])) for i, columns, values in triangle)


def at_most(value: Any, limit: Expression, switch: Any, most: float) -> Expression:
    """value ≤ limit while the switch is 0, and ≤ limit + most while it is 1. With no finite `most` it is bilinear."""
    return value <= limit + most * switch if math.isfinite(most) else value * (1 - switch) <= limit
