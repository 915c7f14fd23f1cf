"""The optimum of a linear program with or without integers. HiGHS branches only if the relaxation will not do."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrothermal.solvers.control import DEFAULT_SECONDS, Control
from hydrothermal.solvers.engines import highs, local, proof, rounding
from hydrothermal.solvers.engines.arrays import Array
from hydrothermal.solvers.engines.program import Point, Program, Rows

_REFUTED = 1e-7
_NO_FORCE = 1e-9
_CLOSING = 10.0


class Solved(NamedTuple):
    """Values are in the program's scale."""

    point: Point | None
    """With whole integers, and optimal for them."""
    bound: float | None = None
    infeasible: bool = False
    nodes: int | None = None
    """None if there was no branching."""
    message: str = ""


class LinearSolver:
    def __init__(self, program: Program, control: Control) -> None:
        self.program, self.control = program, control
        with control.timing("hand-over"):
            self._relaxation = highs.Relaxation(program)
        self.integers: Array = np.flatnonzero(program.integer & (program.low < program.high))

    def continuous(self, program: Program, control: Control | None = None) -> Point:
        """Of a program with the same rows. `converged` is our own verdict."""
        if (program.low > program.high).any():
            return Point(program.start, np.zeros(len(program.rows)), False, highs.INFEASIBLE, highs.NAME)
        point = self._relaxation.solve(program, control or self.control.closing(_CLOSING))
        return local.judged(program, point) if point.converged else point

    def optimum(
        self, room: Callable[[float], float], listen: Callable[[float, float], None] = lambda *_: None
    ) -> Solved:
        """`room` gives, for a value, how far below it a bound may lie. `listen` hears the best value and the bound."""
        program, control = self.program, self.control
        relaxed = self.continuous(program, control)
        if not relaxed.converged:
            refuted = relaxed.message == highs.INFEASIBLE and self._is_refuted()
            return Solved(None, infeasible=refuted, message=control.stopped() or relaxed.message)
        with control.timing("verification"):
            proven = proof.lower_bound(program, relaxed)
        if not len(self.integers):
            return Solved(relaxed, proven)
        bound = -np.inf if proven is None else proven
        listen(np.inf, bound)
        control = replace(control, time_limit=control.time_limit or control.elapsed + DEFAULT_SECONDS)
        diving = control.within(0.2 * control.remaining)
        best = rounding.dive(program, relaxed, self.integers, lambda fixed: self.continuous(fixed, diving))
        value = np.inf if best is None else program.value(best.x)
        listen(value, bound)
        if (best is not None and value - bound <= room(value)) or control.stopped():
            return Solved(best, proven, message="" if best and value - bound <= room(value) else str(control.stopped()))
        found = highs.branch(
            program,
            control,
            min(room(program.value(relaxed.x)), room(value)),
            None if best is None else best.x,
            lambda cost, least: listen(min(cost, value), max(least, bound)),
        )
        if found.x is not None:
            again = self.continuous(program.fixing(self.integers, np.rint(found.x[self.integers])))
            best = again if again.converged and program.value(again.x) < value else best
        if best is None or found.bound <= (value := program.value(best.x)) + 1e-6 * max(abs(value), 1.0):
            bound = max(bound, found.bound)
        infeasible = best is None and found.message == highs.INFEASIBLE
        message = "" if found.message == "optimal" else control.stopped() or found.message
        return Solved(best, bound if np.isfinite(bound) and not infeasible else None, infeasible, found.nodes, message)

    def _is_refuted(self) -> bool:
        """With no objective, a bound above zero shows that there is no point at all."""
        if (ray := self._relaxation.ray()) is None:
            return False
        bare = replace(self.program, objective=Rows.single(np.zeros(0, int), np.zeros(0)))
        point = Point(bare.start, ray / np.abs(ray).max(), True, "", highs.NAME)
        return (proof.lower_bound(bare, point) or 0.0) > _REFUTED

    def among_optima(self, program: Program, optimum: Point, objective: Rows) -> Array:
        """The least of another objective over the program's optima: whatever presses on a limit stays on it."""
        x, multipliers = optimum.x, optimum.multipliers
        pressed = np.abs(program.slope(x, multipliers)) > _NO_FORCE
        face = replace(
            program.fixing(pressed, x[pressed]),
            objective=objective,
            row_low=np.where(multipliers > _NO_FORCE, program.row_high, program.row_low),
            row_high=np.where(multipliers < -_NO_FORCE, program.row_low, program.row_high),
        )
        if not ((face.row_low < np.inf) & (face.row_high > -np.inf)).all():
            return x
        found, value = self.continuous(face), program.value(x)
        return found.x if found.converged and program.value(found.x) <= value + 1e-9 * max(abs(value), 1.0) else x
