"""From a Pyomo model to a scaled `Program` and back, doing again only what a change to the model has outdated."""

from dataclasses import replace
from operator import is_
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from hydrothermal.data.errors import InputError, MethodRefused
from hydrothermal.models.arrays import Array
from hydrothermal.solvers.nlp.program import Point, Program, Rows
from hydrothermal.solvers.nlp.terms import Columns, Walk, WeightedSum

_UNDERSTOOD = {"Block", "Var", "Constraint", "Objective", "Expression", "Param", "Set", "SetOf", "RangeSet", "Suffix"}


class Translation:
    """The link between one model and its program. `refresh` brings `program` up to date."""

    program: Program
    columns: Columns

    def __init__(self) -> None:
        self.constraints: list[Any] = []
        self._last: tuple[Point, float] | None = None
        self._expressions: list[Any] = []
        self._walk: Walk | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of a model starts with a fresh translation."""
        return Translation, ()

    @staticmethod
    def of(model: Any) -> "Translation":
        """The model's translation, up to date."""
        if not hasattr(model, "_translation"):
            model._translation = Translation()
        with PauseGC():
            model._translation.refresh(model)
        return model._translation

    def refresh(self, model: Any) -> None:
        for kind in model.collect_ctypes(active=True):
            if kind.__name__ not in _UNDERSTOOD:
                raise MethodRefused(f"the model holds a {kind.__name__}; turn it into variables and constraints first")
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one")
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        expressions = [constraint.expr for constraint in constraints]
        unchanged = len(expressions) == len(self._expressions) and all(map(is_, expressions, self._expressions))
        if self._walk is None or not unchanged or self._walk.stale():
            self._read_constraints(model, constraints, expressions)
        objective = self._objective.row(objectives[0].expr)
        low, high, start = self._read_variables()
        self.objective_scale = _objective_size(objective, start) * (1 if objectives[0].is_minimizing() else -1)
        """What the program's objective is multiplied by to give the model's."""
        row_low, row_high = (
            np.array([absent if side is None else pyo.value(side) for side in sides], dtype=float) / self.row_scale
            for sides, absent in zip(self._sides, (-np.inf, np.inf))
        )
        integer = np.array([not variable.is_continuous() for variable in self.columns.variables], dtype=bool)
        scaled = objective.times(np.array([1 / self.objective_scale]))
        self.program = Program(scaled, self._rows, row_low, row_high, low, high, start, integer, self._cache)

    def _read_constraints(self, model: Any, constraints: list[Any], expressions: list[Any]) -> None:
        self._walk = None
        scaling = model.component("scaling_factor")
        self.columns = Columns(scaling if isinstance(scaling, pyo.Suffix) else None)
        self._objective = WeightedSum(self.columns)
        standard = [constraint.to_bounded_expression() for constraint in constraints]
        walk = Walk(self.columns, [body for _, body, _ in standard])
        self._sides = [low for low, _, _ in standard], [high for _, _, high in standard]
        self.row_scale = _row_sizes(walk.rows)
        self._rows = walk.rows.times(1 / self.row_scale)
        self._row_index = {id(constraint): row for row, constraint in enumerate(constraints)}
        self._cache: dict[Any, Any] = {}
        self._known_columns: dict[tuple[int, int, int], Array] = {}
        self.constraints, self._expressions, self._walk, self._last = constraints, expressions, walk, None

    def _read_variables(self) -> tuple[Array, Array, Array]:
        self.sizes: Array = np.array(self.columns.sizes)
        table = [(v.value, v.value, v.value) if v.fixed else (*v.bounds, v.value) for v in self.columns.variables]
        low, high, start = np.array(table, dtype=float).reshape(-1, 3).T / self.sizes
        low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
        return low, high, np.clip(np.nan_to_num(start), low, high)

    def remember(self, optimum: Point) -> None:
        self._last = optimum, self.objective_scale

    def warm_start(self) -> Point | None:
        """The latest optimum of the same rows, with its multipliers in the present objective's scale."""
        if self._last is None or len(self._last[0].x) != len(self.sizes):
            return None
        point, scale = self._last
        return replace(point, multipliers=point.multipliers * scale / self.objective_scale)

    def columns_of(self, variable: Any) -> Array:
        """The column of each entry of an indexed variable. -1 for one that no row and no objective holds."""
        if (key := (id(variable), len(variable), len(self.sizes))) not in self._known_columns:
            found = [self.columns.index.get(id(entry), -1) for entry in variable.values()]
            self._known_columns[key] = np.array(found, dtype=int)
        return self._known_columns[key]

    def rows_of(self, constraint: Any) -> Array:
        """The row of each entry of an indexed constraint. -1 for one that is not active."""
        return np.array([self._row_index.get(id(entry), -1) for entry in constraint.values()], dtype=int)

    def values(self, variable: Any, x: Array) -> Array:
        """An indexed variable's values in the model's units."""
        columns = self.columns_of(variable)
        if (columns >= 0).all():
            return (x * self.sizes)[columns]
        return np.where(columns >= 0, (x * self.sizes)[columns], [entry.value for entry in variable.values()])

    def duals(self, multipliers: Array) -> Array:
        """Per row, the rise of the model's objective per unit rise of the right-hand side."""
        return -multipliers * self.objective_scale / self.row_scale

    def load(self, model: Any, point: Point) -> None:
        """Give the model's variables their values, and its `dual` suffix, if it has one, the duals."""
        for variable, value in zip(self.columns.variables, (point.x * self.sizes).tolist()):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        if isinstance(suffix := model.component("dual"), pyo.Suffix) and suffix.import_enabled():
            suffix.clear()
            if point.converged:
                suffix.update(zip(self.constraints, self.duals(point.multipliers).tolist()))


def _row_sizes(rows: Rows) -> Array:
    """Each row's largest coefficient. General terms count as 1."""
    sizes = np.zeros(len(rows))
    np.maximum.at(sizes, rows.linear.row, np.abs(rows.linear.value))
    np.maximum.at(sizes, rows.quadratic.row, np.abs(rows.quadratic.value))
    return np.where(sizes > 0, sizes, 1.0)


def _objective_size(objective: Rows, start: Array) -> float:
    """The median slope, so that one very dear unit does not drown the others."""
    slopes = np.abs(objective.gradient(start, np.ones(1)))
    slopes = slopes[np.isfinite(slopes) & (slopes > 0)]
    curvature = np.abs(objective.quadratic.value)
    sizes = [float(np.median(values)) for values in (slopes, curvature) if len(values)]
    return max(sizes, default=0.0) or 1.0
