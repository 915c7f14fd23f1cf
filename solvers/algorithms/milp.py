"""The optimum of a linear program with or without integers. HiGHS branches only if the relaxation will not do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrothermal.solvers.algorithms import diving, local_nlp
from hydrothermal.solvers.algorithms.commitment import search
from hydrothermal.solvers.algorithms.commitment.search import GapTolerance, Listener, Structure
from hydrothermal.solvers.algorithms.lazy_constraints import Hidden, LazyRelaxation
from hydrothermal.solvers.backends import highs
from hydrothermal.solvers.certificates import lagrangian_bound
from hydrothermal.solvers.control import DEFAULT_SECONDS, Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program, Rows
from hydrothermal.solvers.program.termination import Termination

_REFUTED = 1e-7
_NO_FORCE = 1e-9
_CLOSING = 60.0


class Solved(NamedTuple):
    """Values are in the program's scale."""

    point: Point | None
    """With whole integers, and optimal for them."""
    bound: float | None = None
    infeasible: bool = False
    nodes: int | None = None
    """None if there was no branching."""
    termination: Termination = Termination.CONVERGED


class LinearSolver:
    def __init__(self, program: Program, control: Control, hidden: Hidden | None = None) -> None:
        self.program, self.control = program, control
        with control.timing("hand-over"):
            self._relaxation = LazyRelaxation(program, hidden) if hidden else highs.Relaxation(program)
        self._hides = hidden is not None
        self.integers: Array = np.flatnonzero(program.integer & (program.low < program.high))

    def continuous(self, program: Program, control: Control | None = None) -> Point:
        """Of a program with the same rows. `converged` is our own verdict."""
        if (program.low > program.high).any():
            return Point(program.start, np.zeros(len(program.rows)), False, Termination.INFEASIBLE, highs.NAME)
        control = control or self.control.closing(_CLOSING)
        point = self._judged(program, control)
        for mend in (self._relaxation.refactor, self._relaxation.forget):
            if point.termination is not Termination.REJECTED or control.stopped():
                break
            mend()
            point = self._judged(program, control)
        return point

    def _judged(self, program: Program, control: Control) -> Point:
        if not (point := self._relaxation.solve(program, control)).converged:
            return point
        judged = local_nlp.judged(*self._relaxation.certificate(program, point))
        return replace(point, converged=judged.converged, termination=judged.termination)

    def optimum(
        self,
        room: GapTolerance,
        listen: Listener = lambda *_: None,
        structure: Structure | None = None,
        start: Array | None = None,
    ) -> Solved:
        """`start` is a feasible point, if one is known."""
        program, control = self.program, self.control
        self._best: Point | None = None
        self._value, self._bound, nodes = np.inf, -np.inf, None
        limited = replace(control, time_limit=control.time_limit or control.elapsed + DEFAULT_SECONDS)
        if structure and (found := search.search(program, structure, limited, room, listen, start, self._relaxation)):
            self._take(found)
            if found.termination is not Termination.CONVERGED or self._is_closed(room):
                return self._solved(found.nodes, found.termination)
            nodes = found.nodes
        else:
            relaxed = self.continuous(program, limited if structure else control)
            if not relaxed.converged:
                refuted = relaxed.termination is Termination.INFEASIBLE and self._is_refuted()
                return Solved(None, infeasible=refuted, termination=relaxed.termination)
            with control.timing("verification"):
                proven = lagrangian_bound.lower_bound(*self._relaxation.certificate(program, relaxed))
            if not len(self.integers):
                return Solved(relaxed, proven)
            self._bound = -np.inf if proven is None else proven
            listen(np.inf, self._bound)
            briefly = limited.within(0.2 * limited.remaining)
            self._keep(diving.dive(program, relaxed, self.integers, lambda fixed: self.continuous(fixed, briefly)))
        listen(self._value, self._bound)
        while not (self._is_closed(room) or limited.stopped()):
            known = self._relaxation.whole(program, every_column=True)
            found = highs.branch(
                known,
                limited,
                min((room(one) for one in (self._bound, self._value) if np.isfinite(one)), default=room(0.0)),
                start if self._best is None else self._best.x,
                lambda cost, least: listen(min(np.inf if self._hides else cost, self._value), max(least, self._bound)),
            )
            self._take(found)
            nodes = (nodes or 0) + found.nodes
            if found.termination is not Termination.CONVERGED or len(
                self._relaxation.whole(program, False).rows
            ) == len(known.rows):
                return self._solved(nodes, found.termination)
        stop = Termination.of_stop(limited) or Termination.FAILED
        return self._solved(nodes, Termination.CONVERGED if self._is_closed(room) else stop)

    def _is_closed(self, room: GapTolerance) -> bool:
        return self._best is not None and self._value - self._bound <= room(self._value)

    def _keep(self, point: Point | None) -> None:
        if point is not None and point.converged and (value := self.program.value(point.x)) < self._value:
            self._best, self._value = point, value

    def _take(self, found: highs.Branched) -> None:
        """Its point is solved again with the integers exactly whole. A bound that this refutes is dropped."""
        if found.x is not None:
            self._keep(self.continuous(self.program.fixing(self.integers, np.rint(found.x[self.integers]))))
        if found.bound <= self._value + 1e-6 * max(abs(self._value), 1.0):
            self._bound = max(self._bound, found.bound)

    def _solved(self, nodes: int | None, termination: Termination) -> Solved:
        infeasible = self._best is None and termination is Termination.INFEASIBLE
        bound = self._bound if np.isfinite(self._bound) and not infeasible else None
        return Solved(self._best, bound, infeasible, nodes, termination)

    def _is_refuted(self) -> bool:
        """With no objective, a bound above zero shows that there is no point at all."""
        if (ray := self._relaxation.ray()) is None:
            return False
        bare = replace(self.program, objective=Rows.single(np.zeros(0, int), np.zeros(0)))
        point = Point(bare.start, ray / np.abs(ray).max(), True, Termination.CONVERGED, highs.NAME)
        return (lagrangian_bound.lower_bound(*self._relaxation.certificate(bare, point)) or 0.0) > _REFUTED

    def among_optima(self, program: Program, optimum: Point, objective: Rows) -> Array:
        """The least of another objective over the program's optima: whatever presses on a limit stays on it."""
        x, multipliers, value = optimum.x, optimum.multipliers, program.value(optimum.x)
        if len(multipliers) > len(program.rows):  # hidden rows cannot be held, so a small price stands in
            found = self.continuous(
                replace(program, objective=program.objective.plus(objective.times(np.array([1e-6])).linear))
            )
            return found.x if found.converged and program.value(found.x) <= value + 1e-10 * max(abs(value), 1.0) else x
        pressed = np.abs(program.slope(x, multipliers)) > _NO_FORCE
        face = replace(
            program.fixing(pressed, x[pressed]),
            objective=objective,
            row_low=np.where(multipliers > _NO_FORCE, program.row_high, program.row_low),
            row_high=np.where(multipliers < -_NO_FORCE, program.row_low, program.row_high),
        )
        if not ((face.row_low < np.inf) & (face.row_high > -np.inf)).all():
            return x
        found = self.continuous(face)
        return found.x if found.converged and program.value(found.x) <= value + 1e-9 * max(abs(value), 1.0) else x
