"""The search for schedules: LP relaxations settle the heads, and then MILPs and successive LPs take turns."""

from collections.abc import Callable

import numpy as np

from hydrothermal.solvers.algorithms.turbines import successive_lp
from hydrothermal.solvers.algorithms.turbines.combination_milp import CombinationMILP
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.algorithms.turbines.successive_lp import Polished
from hydrothermal.solvers.backends import highs
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array

_INTEGRAL = 1e-6
"""An integer variable this near a whole number in the LP counts as settled."""
_QUICK_POLISH, _FULL_POLISH = 3, 10
"""Steps of successive LP that optimise: for the first schedule, and for later ones."""
_ROUGH_GAP = 1e-3
"""Of the first MILP, which only has to give a schedule quickly."""


class ScheduleSearch:
    """`x` and `prices` are the averages of the LP relaxations' solutions. `best` is the best verified schedule."""

    def __init__(self, problem: TurbineProblem, on_improvement: Callable[[], None]) -> None:
        self.problem, self._on_improvement = problem, on_improvement
        self.best: Polished | None = None
        self.x, self.prices, self.relaxations = problem.program.start.copy(), np.zeros(len(problem.program.low)), 0
        self.last_attempt: Array | None = None
        self._milp = CombinationMILP(problem)

    @property
    def value(self) -> float:
        return np.inf if self.best is None else self.best.value

    def relax(self, control: Control) -> bool:
        """Solve the LP relaxation at the present heads, and average it in, as the Frank-Wolfe method does."""
        problem = self.problem
        program = self._milp.program(self.x, self.prices[problem.power])
        if not (point := highs.Relaxation(program).solve(program, control)).converged:
            return False
        weight = min(2 / (self.relaxations + 1), 1.0)
        self.prices += weight * (problem.prices(program, point.x, point.multipliers) - self.prices)
        self.x += weight * (self._milp.shared_out(point.x) - self.x)
        self.relaxations += 1
        return True

    def restart_at_best(self) -> None:
        """Let the next relaxations start from the best schedule, which counts as several of them."""
        if self.best is not None:
            self.x, self.relaxations = self.best.x.copy(), max(self.relaxations, _FULL_POLISH)

    def first_schedule(self, control: Control) -> None:
        """Choose the turbines at the relaxation's heads. If they cannot be made exact, choose again at their own
        heads."""
        x, tried = self.x, set[bytes]()
        while self.best is None and not control.stopped():
            if (solution := self._choose(x, None, _ROUGH_GAP, control, settle=True)) is None:
                return
            x = self.last_attempt = self._milp.shared_out(solution)
            self._offer(successive_lp.polish(self.problem, x, control.closing(), _QUICK_POLISH))
            if (choice := np.rint(x[self.problem.program.integer]).tobytes()) in tried:
                return
            tried.add(choice)

    def improve(self, x: Array, radius: float, gap: float, control: Control, settle: bool) -> bool:
        """Choose the turbines anew at the heads of `x`, and return whether that gave a better schedule.

        Each volume stays within `radius` of its value in `x`, as a share of its range.
        """
        low, high = self.problem.water.volume
        reach = None if radius >= 1 else radius * (high - low).max(axis=1, keepdims=True)
        if (solution := self._choose(x, reach, gap, control, settle)) is None:
            return False
        return self._offer(
            successive_lp.polish(self.problem, self._milp.shared_out(solution), control.closing(), _FULL_POLISH)
        )

    def polish_best(self, control: Control) -> bool:
        return self.best is not None and self._offer(
            successive_lp.polish(self.problem, self.best.x, control, 2 * _FULL_POLISH)
        )

    def _offer(self, found: Polished | None) -> bool:
        if found is None or found.value >= self.value:
            return False
        self.best = found
        self._on_improvement()
        return True

    def _choose(self, x: Array, reach: Array | None, gap: float, control: Control, settle: bool) -> Array | None:
        """Solve the MILP. With `settle`, the integers on which the LP and the best schedule agree are fixed first.

        That is RINS, of Danna, Rothberg and Le Pape, or with no schedule yet RENS, of Berthold.
        """
        program = self._milp.program(x, self.prices[self.problem.power], reach)
        relaxation = highs.Relaxation(program)
        if not (relaxed := relaxation.solve(program, control)).converged:
            return None
        if (np.abs(relaxed.x - np.rint(relaxed.x))[program.integer] <= _INTEGRAL).all():
            return relaxed.x
        integers, start = np.flatnonzero(self.problem.program.integer), None
        settled = np.abs(relaxed.x[integers] - np.rint(relaxed.x[integers])) <= _INTEGRAL
        if self.best is not None and x is self.best.x:
            settled &= np.rint(relaxed.x[integers]) == x[integers]
            known = relaxation.solve(program.fixing(integers, x[integers]), control)
            start = known.x if known.converged else None
        tolerance = gap * self.problem.size_of_objective(program.value(relaxed.x))
        near = program.fixing(integers[settled], np.rint(relaxed.x[integers[settled]]))
        for searched in (near, program) if settle else (program,):
            own = control.within(control.remaining / 2) if searched is near and self.best is None else control
            if (found := highs.branch(searched, own, tolerance, start, lambda *_: None)).x is not None:
                return found.x
        return None
