"""The search of a mixed-integer linear program whose main integers form a grid: a row per machine, a column per step.

HiGHS has a good bound early on such programs, and a good point late. So identical machines are merged, the relaxation is
tightened by cuts of our own, and a point is made from it before HiGHS branches.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrothermal.solvers.control import Control
from hydrothermal.solvers.engines import cuts, highs, proof, rounding
from hydrothermal.solvers.engines.arrays import Array
from hydrothermal.solvers.engines.program import Linear, Point, Program
from hydrothermal.solvers.engines.twins import Twins

Room = Callable[[float], float]
"""For a value, how far below it a bound may lie."""
Listener = Callable[[float, float], None]
"""Hears the best value and the bound."""

_CUT_ROUNDS, _DIVES, _STEPS_DOWN, _MOST_NEAR = 8, 60, 3, 600
_WHOLE = 1e-6
_WORTH_MERGING, _HUGE = 0.9, 150_000


class Structure(NamedTuple):
    grid: Array
    sums: Linear
    """Sums of rows that are knapsacks in the grid's columns; see `Program.with_sums`."""
    shared: Array
    """The rows that tie the machines together."""
    alike: Array
    """A column of each machine whose sum with a twin can as a rule be split again."""
    coupled: bool
    """Whether the rest is a hard program by itself. Splitting twins would mean solving it again from nothing."""
    guess: Array
    """By machine: 1 if it is likely on throughout, 0 if off, and else NaN."""


class _Search:
    def __init__(
        self,
        program: Program,
        structure: Structure,
        control: Control,
        room: Room,
        listen: Listener,
        known: highs.Relaxation,
    ) -> None:
        self.control, self.room, self.listen = control, room, listen
        summed = program.with_sums(structure.sums)
        count = len(summed.rows) - len(program.rows)
        shared = np.r_[structure.shared, len(program.rows) : len(summed.rows)]
        self.twins = Twins(summed, shared, structure.alike)
        if not (merging := self.twins.kept.mean() < _WORTH_MERGING and not structure.coupled):
            self.twins = Twins(summed, shared, structure.alike[:0])
        self.program, self.grid = self.twins.merged, np.unique(self.twins.place[structure.grid], axis=0)
        self.knapsacks = len(self.program.rows) - count + np.arange(count)
        self.least = self.program.row_low[self.knapsacks]
        self.program = self._with_knapsacks(-np.inf)  # they add nothing to the relaxation
        self.relaxation = highs.Relaxation(self.program) if merging else known
        self.best: Array | None = None
        self.value, self.bound = np.inf, -np.inf

    def _with_knapsacks(self, least: Array | float) -> Program:
        row_low = self.program.row_low.copy()
        row_low[self.knapsacks] = least
        return replace(self.program, row_low=row_low)

    @property
    def done(self) -> bool:
        closed = self.best is not None and self.value - self.bound <= self.room(self.value)
        return closed or self.control.stopped() is not None

    def offer(self, x: Array | None) -> None:
        if x is not None and (value := self.program.value(x)) < self.value:
            self.best, self.value = x, value
        self.listen(self.value, self.bound)

    def _branched(
        self, program: Program, control: Control, room: float, start: Array | None, enough: float | None
    ) -> highs.Branched:
        """A point from a program with hidden rows counts only once it has been solved again with all that it breaks."""
        known = self.relaxation.whole(program, every_column=enough is None)

        def listen(cost: float, least: float) -> None:
            cost = cost if known is program else np.inf
            self.listen(min(cost, self.value), max(least, self.bound) if enough is None else self.bound)

        found = highs.branch(known, control, room, start, listen, -np.inf if enough is None else enough)
        if found.x is None or known is program:
            self.offer(found.x)
        else:
            fixed = self.program.fixing(self.program.integer, np.rint(found.x[self.program.integer]))
            self.offer(again.x if (again := self.relaxation.solve(fixed, control.closing(60.0))).converged else None)
        return found

    def guessed(self, structure: Structure) -> None:
        """On a huge program the relaxation may outlast the time. With most machines held, it gives a point and a basis."""
        known = ~np.isnan(structure.guess)
        columns, share = self.twins.place[structure.grid[known]], structure.guess[known, None]
        held = self.program.fixing(columns, np.where(share > 0, self.program.high[columns], self.program.low[columns]))
        if (point := self.relaxation.solve(held, self.control.within(0.7 * self.control.remaining))).converged:
            self._prove(point)
            self.dive(point, self.control, held)

    def _prove(self, point: Point) -> None:
        """Any multipliers give a bound, also those of a solve that was stopped."""
        proven = (
            proof.lower_bound(*self.relaxation.certificate(self.program, point))
            if point.multipliers.any() or point.converged
            else None
        )
        self.bound = max(self.bound, -np.inf if proven is None else proven)
        self.offer(None)

    def root(self) -> Point:
        point = self.relaxation.solve(self.program, self.control)
        for _ in range(_CUT_ROUNDS if point.converged else 0):
            tighter = cuts.with_cuts(self.program, point.x, self.knapsacks, self.least)
            if tighter is self.program:
                break
            again = self.relaxation.solve(tighter, self.control)
            gain = tighter.value(again.x) - tighter.value(point.x)
            if not again.converged:
                break
            self.program, point = tighter, again
            if gain < 2e-6 * abs(tighter.value(point.x)):
                break
        self._prove(point)
        return point

    def dive(self, point: Point, control: Control, program: Program) -> None:
        """Each solve starts from the last basis. At first small fractions go down. Then large ones go up, and whatever
        is on stays on, or each fraction would only move to the next machine.
        """
        grid = self.grid
        for step in range(_DIVES):
            values = point.x[grid]
            floor, ceiling = np.floor(values + _WHOLE), np.ceil(values - _WHOLE)
            if not (fraction := (values - floor) * (floor < ceiling)).any():
                integers, held = np.flatnonzero(program.integer), program.fixing(grid, floor)
                whole = rounding.dive(held, point, integers, lambda fixed: self.relaxation.solve(fixed, control))
                self.offer(None if whole is None else whole.x)
                return
            low, high = program.low[grid], program.high[grid]
            small, large = (fraction > 0) & (fraction < 0.3), fraction >= 0.6 * fraction.max()
            largest = fraction == fraction.max()
            trials = [(low, np.where(small, floor, high))] if step < _STEPS_DOWN and small.any() else []
            trials += [(np.where(large, ceiling, floor), high), (np.where(largest, ceiling, low), high)]
            for sides in [*trials, (low, np.where(largest, floor, high))]:
                trial = replace(program, low=program.low.copy(), high=program.high.copy())
                trial.low[grid], trial.high[grid] = sides
                if (found := self.relaxation.solve(trial, control)).converged:
                    break
            else:
                return
            program, point = trial, found

    def nearby(self, point: Point, control: Control) -> None:
        """Branch only where the relaxation is fractional or changes, and one step around it.

        If that is too much, then only where it is fractional or the best point differs from it.
        """
        values, start = point.x[self.grid], None
        changes = np.abs(np.diff(values)) > _WHOLE
        free = np.abs(values - np.rint(values)) > _WHOLE
        free |= np.pad(changes, ((0, 0), (1, 0))) | np.pad(changes, ((0, 0), (0, 1)))
        free |= np.c_[free[:, 1:], free[:, -1]] | np.c_[free[:, 0], free[:, :-1]]
        if free.sum() > _MOST_NEAR:
            start = self.best
            free = np.abs(values - np.rint(values if start is None else start[self.grid])) > _WHOLE
        fixed = self._with_knapsacks(self.least).fixing(self.grid[~free], np.rint(values[~free]))
        room = self.room(self.program.value(point.x))
        self._branched(fixed, control, 0.2 * room, start, enough=self.bound + room)

    def branch(self, control: Control) -> highs.Branched:
        room = min((self.room(one) for one in (self.bound, self.value) if np.isfinite(one)), default=self.room(0.0))
        found = self._branched(self._with_knapsacks(self.least), control, room, self.best, enough=None)
        self.bound = max(self.bound, found.bound)
        return found

    def whole(self, control: Control) -> Array | None:
        """The best point, with each merged machine's sums split among its twins."""
        if self.best is None or self.twins.kept.all():
            return self.best
        slack = max(self.room(self.value) - (self.value - self.bound), 0.01 * self.room(self.value))
        for narrow in (True, False):
            found = highs.branch(self.twins.split(self.best, narrow), control, 0.5 * slack, None, lambda *_: None)
            if found.x is not None:
                break
        return found.x


def search(
    program: Program,
    structure: Structure,
    control: Control,
    room: Room,
    listen: Listener,
    start: Array | None,
    known: highs.Relaxation,
) -> highs.Branched | None:
    """None if the relaxation has no optimum. Splitting the twins may cost a little, and leave a gap.

    Unless twins are merged, the search runs on the `known` relaxation of the program, and leaves it a good basis.
    """
    begun, own = control.elapsed, _Search(program, structure, control, room, listen, known)
    if len(own.program.rows) > _HUGE and not structure.coupled:
        own.guessed(structure)
    seconds = control.elapsed - begun
    own.control = control.within(control.remaining - min(0.5 * seconds, 0.15 * control.remaining))
    root = own.root() if not own.done else None
    if own.best is None and not (root and root.converged):
        return None
    seconds, nodes, message = control.elapsed - begun, 0, "optimal"
    own.control = control = control.within(
        max(control.remaining - 0.5 * seconds, 0.8 * control.remaining) if root and root.converged else 0.0
    )
    own.offer(None if start is None else own.twins.summed(start))
    if root and not own.done:
        own.dive(root, control, own.program)
    if root and not own.done:
        own.nearby(root, control.within(min(max(2.5 * seconds, 1.0), 0.5 * control.remaining)))
    if not own.done:
        *_, nodes, message = own.branch(control)
    elif own.best is None or own.value - own.bound > room(own.value):
        message = str(control.stopped())
    return highs.Branched(own.whole(control.closing(max(5 * seconds, 10.0))), own.bound, nodes, message)
