"""Read a schedule, its prices and the user's own constraints off a point of a translated model."""

from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.evaluator import TOLERANCE, Evaluation, Schedule
from hydrothermal.models.system import System
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.nlp.program import Point
from hydrothermal.solvers.nlp.translation import Translation
from hydrothermal.solvers.outcome import Outcome
from hydrothermal.solvers.result import relative_gap


class Reader:
    """Knows where a model's schedule stands among its program's columns, and its prices among the rows."""

    def __init__(self, system: System, model: Any, translation: Translation) -> None:
        self.system, self.model, self.translation = system, model, translation

    def schedule(self, x: Array) -> Schedule:
        variables = (self.model.power, self.model.discharge, self.model.spill)
        return Schedule(*(self.translation.values(v, x).reshape(-1, self.system.periods) for v in variables))

    def evaluate(self, x: Array) -> Evaluation:
        return Evaluation(self.system, self.schedule(x))

    def outcome(self, point: Point, bound: float | None) -> Outcome:
        """The outcome of a point and of a bound on the program's objective. The model receives the point's values."""
        translation, scale = self.translation, self.translation.objective_scale
        point = self._snapped(point)
        translation.load(self.model, point)
        outcome = Outcome(
            schedule=self.schedule(point.x),
            stationary=point.converged,
            iterations=point.iterations,
            history=[{**step, "objective": step["objective"] * scale} for step in point.history],
            message="" if point.converged else f"IPOPT ended with: {point.message}",
            solver=point.solver,
            own_violations=self._own_violations(point.x),
        )
        value = translation.program.value(point.x) * scale
        if self._objective_is_the_users(point.x, value):
            outcome = replace(outcome, own_objective=value, details={"own_objective": True})
        if bound is not None and scale > 0:  # a maximised objective would have an upper bound, which a result lacks
            outcome = replace(outcome, bound=bound * scale)
        return self._priced(outcome, point) if point.converged else outcome

    def _objective_is_the_users(self, x: Array, value: float) -> bool:
        objective = self.model.objective
        if not (objective.active and objective.is_minimizing() and objective.expr is self.model.weighted_sum):
            return True
        evaluation = self.evaluate(x)  # a named expression inside the sum may have been changed
        differs = abs(relative_gap(self.system, float(evaluation.objective), value)) > TOLERANCE
        return differs and bool(evaluation.max_violation <= TOLERANCE)

    def _snapped(self, point: Point) -> Point:
        """An interior-point method ends a hair inside its bounds. A unit that is off should read zero."""
        program = self.translation.program
        x = np.where(point.x - program.low < 1e-9, program.low, point.x)
        x = np.where(program.high - x < 1e-9, program.high, x)
        harmless = self.evaluate(x).max_violation <= TOLERANCE / 50
        return replace(point, x=x) if harmless else point

    def _priced(self, outcome: Outcome, point: Point) -> Outcome:
        model, system = self.model, self.system
        multipliers = point.multipliers
        priced = np.r_[tuple(self.translation.rows_of(rows) for rows in (model.balance, model.water_balance))]
        if np.abs(multipliers[priced]).max(initial=0.0) < 1e-6:  # with water to spare, all that is left is noise
            multipliers = np.where(np.abs(multipliers) < 1e-6, 0.0, multipliers)
        duals = np.append(self.translation.duals(multipliers), np.nan)
        price, fixed_head, stored, turbined = (
            duals[self.translation.rows_of(rows)]
            for rows in (model.balance, model.water_use, model.water_balance, model.turbine_water)
        )
        values = -np.r_[np.repeat(fixed_head, system.periods), stored].reshape(-1, system.periods)
        details = dict(outcome.details)
        if len(turbined) and np.isfinite(turbined).all():
            details["release_value"] = dict(zip(model.turbine_water, (-turbined).tolist()))
        return replace(
            outcome,
            price=price / system.hours + 0.0 if np.isfinite(price).all() else None,
            water_value=values if np.isfinite(values).all() else None,
            details=details,
        )

    def _own_violations(self, x: Array) -> list[tuple[float, Violation]]:
        """The evaluator knows only the case, so rows that the user added are judged by the program."""
        program, found = self.translation.program, []
        misses = program.row_misses(x)
        built_in = {id(self.model.component(name)) for name in self.model.built_in}
        for row in np.flatnonzero(misses > 1e-12):
            constraint = self.translation.constraints[row]
            if id(constraint.parent_component()) not in built_in:
                scale = self.translation.row_scale[row]
                amount = float(misses[row] * scale)
                found.append((amount / max(1.0, scale), Violation(constraint.name, None, None, amount, "")))
        return found
