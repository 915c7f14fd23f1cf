"""The slack search for a case with turbines or level ramps. Each solve seeks a schedule on the true formula."""

from dataclasses import replace

import numpy as np

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.arrays import Array
from hydrothermal.models.builder import build
from hydrothermal.models.system import System
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.solvers.algorithms.minlp.fixed_choices import Found
from hydrothermal.solvers.algorithms.turbines import successive_lp
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.algorithms.turbines.schedules import ScheduleSearch
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.diagnosis.slack_search import SlackSearch
from hydrothermal.solvers.program.matrix_form import Program, Rows

_EXACT = TOLERANCE / 20
"""The residual to which a point of the elastic model is made exact."""
_MARGIN = 1e-3
"""Advice exceeds the change found by this share, since a local method needs room to find the new case's schedule."""
_HEAD_ROUNDS = 2
"""The LP relaxations that settle the heads before turbines are chosen."""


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
        search.polish_best(self.control)
        if (best := search.best) is None:
            return None
        return self.nlp.found(replace(best.optimum, x=best.x, multipliers=np.zeros(len(program.rows))))

    def _with_margin(self, found: Found) -> Array:
        least, program = self.amounts(found.point), self._program(np.ones(len(self.columns)))
        more = np.minimum(least * (1 + _MARGIN), program.high[self.columns])
        problem = _ElasticProblem(self, program.fixing(self.columns, more))
        return least if successive_lp.polish(problem, found.point.x, self.control, 1) is None else more
