"""A model's variables as a program's columns: their domains, bounds and values, and the scale of each."""

from typing import NamedTuple

import numpy as np

from hydrothermal.data.errors import InputError, MethodRefused
from hydrothermal.data.pyomo_types import Model, Variable
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Rows, summed

_MAX_SCALING_PASSES = 6
"""A pass carries scales across one row. A variable farther than this from any scaled one gets a size of at most 1."""
_FIXED_VALUE_TOLERANCE = 1e-9
"""A fixed value may exceed its bounds by this share, which allows for rounding and is far below any real violation."""


class Variables(NamedTuple):
    """Data in the model's units. A discrete variable takes the values `first` + k·`step`. Otherwise `step` is zero."""

    low: Array
    high: Array
    value: Array
    first: Array
    step: Array


def read(variables: list[Variable]) -> Variables:
    """A fixed variable has its value as both bounds. If that lies outside its own bounds or domain, they cross."""
    domains: dict[int, tuple[float, float]] = {}
    for variable in {id(variable.domain): variable for variable in variables}.values():
        domains[id(variable.domain)] = _steps(variable)
    table = np.array([(*v.bounds, v.value, v.fixed) for v in variables], dtype=float).reshape(-1, 4)
    low, high, value, fixed = table.T
    first, step = np.zeros((2, len(variables)))
    if any(steps != (0.0, 0.0) for steps in domains.values()):
        first, step = np.array([domains[id(variable.domain)] for variable in variables]).T
    for column in np.flatnonzero((fixed > 0) & ~np.isfinite(value)):
        raise InputError(f"{variables[column].name} is fixed but has no finite value; give it one, or unfix it")
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    if fixed.any():
        tolerance = _FIXED_VALUE_TOLERANCE * np.abs(value)
        low = np.where(fixed > 0, np.where(low <= value + tolerance, value, low), low)
        high = np.where(fixed > 0, np.where(high >= value - tolerance, value, high), high)
    return Variables(low, high, value, first, step)


def _steps(variable: Variable) -> tuple[float, float]:
    low, high, step = variable.domain.get_interval() or (None, None, None)
    if step is None:
        raise MethodRefused(
            f"the domain of {variable.name} is neither an interval nor evenly spaced; "
            "choose among its values with a binary variable for each"
        )
    return (float((low if low is not None else high or 0) % step), float(step)) if step else (0.0, 0.0)


def scales(model: Model, variables: list[Variable], found: Variables, rows: Rows) -> tuple[Array, Array]:
    """Return sizes and origins, with variable = origin + size·column. A discrete variable's column is an integer."""
    factors, origins = model.component("scaling_factor"), model.component("_origins")
    sizes, origin = np.ones(len(variables)), np.zeros(len(variables))
    if factors is not None and factors.ctype.__name__ == "Suffix":
        sizes = 1 / np.abs(np.array([factors.get(variable) or np.nan for variable in variables], dtype=float))
        sizes = _inferred(np.where(found.step > 0, np.nan, sizes), found, rows)
    if origins:
        origin = np.array([origins.get(variable, 0.0) for variable in variables])
    return np.where(found.step > 0, found.step, sizes), np.where(found.step > 0, found.first, origin)


def _inferred(sizes: Array, found: Variables, rows: Rows) -> Array:
    """Give each variable without a scaling factor the size at which its terms match the others in its rows."""
    (row, column, value), products = rows.linear, rows.quadratic
    widest = np.maximum(np.abs(found.low), np.abs(found.high))
    widest = np.where((widest > 0) & (found.low < found.high), widest, np.inf)
    for _ in range(_MAX_SCALING_PASSES):
        unknown = np.isnan(sizes) & (found.step == 0)
        if not unknown.any():
            break
        weight = np.zeros(len(rows))
        np.fmax.at(weight, row, np.abs(value) * sizes[column])
        np.fmax.at(weight, products.row, np.abs(products.value) * sizes[products.left] * sizes[products.right])
        informative = unknown[column] & (weight[row] > 0) & (value != 0)
        logarithms = summed(
            column[informative], np.log(weight[row[informative]] / np.abs(value[informative])), len(sizes)
        )
        count = np.bincount(column[informative], minlength=len(sizes))
        sizes = np.where(count > 0, np.minimum(np.exp(logarithms / np.maximum(count, 1)), widest), sizes)
    return np.where(np.isnan(sizes), np.minimum(widest, 1.0), sizes)
