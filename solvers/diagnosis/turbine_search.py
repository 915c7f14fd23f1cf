"""The slack search for a case with turbines or level ramps. Each solve seeks a schedule on the true formula."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.arrays import Array
from hydrothermal.models.builder import build
from hydrothermal.models.system import System
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.algorithms.minlp.fixed_choices import Found
from hydrothermal.solvers.algorithms.turbines import successive_lp
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.algorithms.turbines.schedules import Move, ScheduleSearch
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.diagnosis.slack_search import SlackSearch
from hydrothermal.solvers.program.matrix_form import Program, Rows

_EXACT = TOLERANCE / 20
"""The residual to which a point of the elastic model is made exact."""
_MARGIN = 1e-3
"""Advice exceeds the change found by this share, since a local method needs room to find the new case's schedule."""
_HEAD_ROUNDS = 2
"""The LP relaxations that settle the heads before turbines are chosen."""
_MOVE, _MOVE_SECONDS, _MOST_MOVES = Move(radius=1.0, gap=1e-6, fix_agreed=False), 3.0, 2
"""The MILPs that choose all turbines anew at the best point's heads, since the first choice leaves needless slacks."""
_LOCAL_CAUSE = "the limits of the units in the best schedule found (a smaller change may do)"
"""With a cause, a change of the demand is worded as advice, and not as a fact about what can be produced."""


class _ElasticProblem(TurbineProblem):
    """A point may break the case by its slacks. It must still satisfy the elastic rows and the turbines' formula."""

    def __init__(self, search: SlackSearch, program: Program) -> None:
        super().__init__(search.elastic.system, search.elastic.model, search.nlp.translation, program)
        # The case's own water would limit the flows, but the slacks can add to it.
        self.most_flow = np.where(np.isfinite(self.turbines.q_max), self.turbines.q_max, self.most_flow)

    def is_feasible(self, x: Array) -> bool:
        if self.program.violation(x) > _EXACT:
            return False
        residuals = self.reader.evaluate(x).residuals
        return all(one.relative.max() <= _EXACT for one in residuals if one.constraint == "turbine_power")


class TurbineSlackSearch(SlackSearch):
    def __init__(self, system: System, model: Model | None, control: Control) -> None:
        super().__init__(system, build(system, physics=False) if model is None else model, control, limits=True)

    def _program(self, weights: Array) -> Program:
        return replace(self.nlp.translation.program, objective=Rows.single(self.columns, weights / np.median(weights)))

    def solve(self, weights: Array, near: Found | None, allowed: Array | None = None) -> Found | None:
        program = self._program(weights)
        program = program if allowed is None else program.fixing(self.columns[~allowed], np.zeros(1))
        program = program if near is None else replace(program, start=near.point.x)
        search = ScheduleSearch(_ElasticProblem(self, program), lambda: None)
        if all(search.relax(self.control) for _ in range(_HEAD_ROUNDS)):
            search.first_schedule(self.control)
        for _ in range(_MOST_MOVES):
            if search.best is None or not search.best.x[self.columns].any() or self.control.stopped():
                break
            before = search.value
            search.improve(_MOVE, self.control.within(_MOVE_SECONDS))
            if search.value > (1 - _MARGIN) * before:
                break
        search.polish_best(self.control)
        if (best := search.best) is None:
            return None
        return self.nlp.found(replace(best.optimum, x=best.x, multipliers=np.zeros(len(program.rows))))

    def fewest(self, first: Found, findings: Sequence[Violation]) -> list[Violation]:
        return [self._as_advice(one) for one in super().fewest(first, findings)]

    def _as_advice(self, one: Violation) -> Violation:
        """Claim no more than a local search shows, and do not let the margin take a minimum below zero."""
        if one.constraint == "balance" and one.cause is None:
            return replace(one, cause=_LOCAL_CAUSE)
        if one.constraint in ("outflow_min", "q_min", "v_min") and (one.change or 0) < 0:
            plant = next((plant for plant in self.elastic.system.case.reservoir if plant.name == one.unit), None)
            if (limit := getattr(plant, one.constraint, None)) is not None and 0 < np.max(limit) < one.amount:
                return replace(one, amount=float(np.max(limit)), change=-float(np.max(limit)))
        return one

    def _with_margin(self, found: Found) -> Array:
        least, program = self.amounts(found.point), self._program(np.ones(len(self.columns)))
        more = np.minimum(least * (1 + _MARGIN), program.high[self.columns])
        problem = _ElasticProblem(self, program.fixing(self.columns, more))
        return least if successive_lp.polish(problem, found.point.x, self.control, 1) is None else more
