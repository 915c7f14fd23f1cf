"""The order in which schedules and bounds are sought for a case with turbines."""

from dataclasses import replace

import numpy as np

from hydrothermal.solvers.algorithms import gaps
from hydrothermal.solvers.algorithms.milp import LinearSolver
from hydrothermal.solvers.algorithms.minlp.relaxation import gives_a_valid_bound
from hydrothermal.solvers.algorithms.turbines.lagrangian_cuts import Relaxation
from hydrothermal.solvers.algorithms.turbines.linear_model import is_relaxed_by_tangents, linear_model
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.algorithms.turbines.schedules import ScheduleSearch
from hydrothermal.solvers.backends.scip import Scip
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.termination import Termination


class TurbineSearch:
    """Values are in the program's scale."""

    def __init__(self, problem: TurbineProblem, control: Control) -> None:
        self.problem, self.control = problem, control
        self.bound, self.is_infeasible, self.rounds = -np.inf, False, 0
        self.record = gaps.Record("turbines", problem.translation.objective_scale, control)
        self.schedules = ScheduleSearch(problem, self._note)
        self._relaxation: Relaxation | None = None

    def _note(self) -> None:
        self.record.note(self.schedules.value, self.bound)

    def _tolerance(self, value: float) -> float:
        problem = self.problem
        return gaps.absolute_tolerance(problem.system, problem.translation.objective_scale, value, self.control.gap)

    @property
    def is_closed(self) -> bool:
        value = self.schedules.value
        return self.is_infeasible or (np.isfinite(value) and value - self.bound <= self._tolerance(value))

    @property
    def relaxation(self) -> Relaxation:
        if self._relaxation is None:
            self._relaxation = Relaxation(self.problem)
        return self._relaxation

    def raise_bound(self, control: Control, branch: bool = False) -> None:
        problem, relaxation = self.problem, self.relaxation
        if relaxation.is_infeasible:
            self.is_infeasible = True
            return
        near = self.schedules.x if self.schedules.best is None else self.schedules.best.x
        if is_relaxed_by_tangents(relaxation.program):
            program = relaxation.add_to(linear_model(problem, relaxation.program, near)).program()
            program = program if branch else replace(program, integer=np.zeros(len(program.low), bool))
            found = LinearSolver(program, control).optimum(self._tolerance)
            bound, self.is_infeasible = found.bound, found.infeasible
        else:
            program = relaxation.add_to(problem.extension(relaxation.program)).program()
            if not gives_a_valid_bound(program, control):
                return
            solved = Scip().solve(program, control)
            bound, self.is_infeasible = solved.bound, solved.termination is Termination.INFEASIBLE
        self.bound = max(self.bound, -np.inf if bound is None else bound)
        self._note()

    def run(self) -> None:
        schedules, control = self.schedules, self.control
        if all(schedules.relax(control) for _ in range(2)):
            schedules.first_schedule(control)
        self.raise_bound(control)
        for resolution in (1, 2, 4):
            if self.is_closed or control.stopped():
                return
            self.rounds += 1
            if not all(schedules.relax(control) for _ in range(3)):
                return
            self.relaxation.add_cuts(schedules.x, schedules.prices, resolution, control)
            self.raise_bound(control)
            if not self.is_closed:
                schedules.improve(schedules.x, 1.0, 1e-4, control.within(control.remaining / 3), True)
