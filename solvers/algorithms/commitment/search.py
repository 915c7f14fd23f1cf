"""The search of a mixed-integer linear program whose main integers form a grid: a row per machine, a column per step.

HiGHS has a good bound early on such programs, and a good point late. So identical machines are merged, the relaxation
is tightened by cuts of our own, and a point is made from it before HiGHS branches.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrothermal.solvers.algorithms import diving
from hydrothermal.solvers.algorithms.commitment import rounding_cuts
from hydrothermal.solvers.algorithms.commitment.aggregation import Aggregation
from hydrothermal.solvers.backends import highs
from hydrothermal.solvers.certificates import lagrangian_bound
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Point, Program, Rows
from hydrothermal.solvers.program.termination import Termination

GapTolerance = Callable[[float], float]
"""For a value, how far below it a bound may lie."""
Listener = Callable[[float, float], None]
"""Hears the best value and the bound."""

_CUT_ROUNDS, _DIVES, _STEPS_DOWN, _MOST_NEAR = 8, 60, 3, 600
_WHOLE = 1e-6
_WORTH_MERGING, _HUGE = 0.9, 150_000
_RELEASED, _SLOW = 0.1, 8.0
"""The share by which the free part grows in a round. In rounds of so many seconds, presolve beats the old basis."""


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
    guess: Callable[[], Array]
    """Like the grid: 1 where a machine is likely on, 0 where it is likely off, and else NaN."""


class _Search:
    def __init__(
        self,
        program: Program,
        structure: Structure,
        control: Control,
        room: GapTolerance,
        listen: Listener,
        known: highs.Relaxation,
    ) -> None:
        self.control, self.room, self.listen = control, room, listen
        summed = program.with_sums(structure.sums)
        count = len(summed.rows) - len(program.rows)
        shared = np.r_[structure.shared, len(program.rows) : len(summed.rows)]
        self.twins = Aggregation(summed, shared, structure.alike)
        if not (merging := self.twins.kept.mean() < _WORTH_MERGING and not structure.coupled):
            self.twins = Aggregation(summed, shared, structure.alike[:0])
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

    def sifted(self, structure: Structure) -> tuple[Point, Program] | None:
        """The relaxation of a huge program, from one in which most of the grid is held at a guess.

        At its prices each machine chooses freely by itself, which gives a bound. Those that gain most are let go.
        """
        program, grid, guess = self.program, self.twins.place[structure.grid], structure.guess()
        shared = np.isin(np.flatnonzero(self.twins.kept_rows), structure.shared)
        low, high = np.where(shared, -np.inf, program.row_low), np.where(shared, np.inf, program.row_high)
        control, alone, found = self.control.within(0.9 * self.control.remaining), None, None
        warm = False
        while not (control.stopped() or self.done):
            known, begun = ~np.isnan(guess), control.elapsed
            values = np.where(guess > 0, program.high[grid], program.low[grid])
            held = program.fixing(grid[known], values[known])
            point = self.relaxation.solve(held, control.within(_SLOW) if warm else control if found else self.control)
            if found and warm and not point.converged and not self.control.stopped():
                self.relaxation.forget()  # the basis has left the last point
                self._dive_and_forget(*found)
                warm = False
                continue
            if not point.converged:
                break
            found, prices = (point, held), point.multipliers * shared
            priced = Rows.single(np.arange(len(program.low)), program.slope(point.x, prices))
            apart = replace(program, objective=priced, row_low=low, row_high=high)
            chosen = (alone := alone or highs.Relaxation(apart)).solve(apart, self.control)
            self._prove(replace(chosen, multipliers=np.where(shared, prices, chosen.multipliers)))
            differs = known & (np.abs(chosen.x[grid] - values) > _WHOLE)
            if not differs.any() or (value := program.value(point.x)) - self.bound <= 0.2 * self.room(value):
                break
            gains = np.bincount(self.twins.block, priced.linear.value * (point.x - chosen.x))[
                self.twins.block[grid[:, 0]]
            ]
            order = np.argsort(-gains * differs.any(axis=1))
            differs[order[np.cumsum(differs[order].sum(axis=1)) > _RELEASED * (~known).sum() + grid.shape[1]]] = False
            guess[differs] = np.nan
            if not (warm := control.elapsed - begun <= _SLOW):
                self._dive_and_forget(point, held)
        return found

    def _dive_and_forget(self, point: Point, held: Program) -> None:
        """Before a solve from nothing, which may take all the time that is left, make sure of a point."""
        self.dive(point, self.control, held)
        self.relaxation.forget()

    def is_settled(self, point: Point) -> bool:
        """Whether a point is as good as the relaxation's optimum, so that the last steps to that are few."""
        return self.program.value(point.x) - self.bound <= 1e-4 * abs(self.bound)

    def _prove(self, point: Point) -> None:
        """Any multipliers give a bound, also those of a solve that was stopped."""
        proven = (
            lagrangian_bound.lower_bound(*self.relaxation.certificate(self.program, point))
            if point.multipliers.any() or point.converged
            else None
        )
        self.bound = max(self.bound, -np.inf if proven is None else proven)
        self.offer(None)

    def root(self, control: Control) -> Point:
        point = self.relaxation.solve(self.program, control)
        for _ in range(_CUT_ROUNDS if point.converged else 0):
            tighter = rounding_cuts.with_cuts(self.program, point.x, self.knapsacks, self.least)
            if tighter is self.program:
                break
            again = self.relaxation.solve(tighter, control)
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
                whole = diving.dive(held, point, integers, lambda fixed: self.relaxation.solve(fixed, control))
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

    def tree(self, root: Point, control: Control) -> int:
        """Branch on the warm relaxation, where HiGHS would spend the time on solving its root anew. Returns the nodes.

        Both children are solved, and the better one is followed until it ends. The bound is that of our own proofs.
        """
        row, column, value = self.program.rows.linear
        weight = np.zeros(len(self.program.low))
        np.maximum.at(weight, column, np.abs(value) * np.isin(row, self.knapsacks))
        waiting: list[tuple[float, int, Program, Point]] = []
        node, floor, count = (self.bound, 0, self.program, root), np.inf, 0
        while not self.done:
            bound, _, program, point = node
            values, children = point.x[self.grid], []
            doubt = np.abs(values - np.rint(values))
            if doubt.max() <= _WHOLE:
                self.dive(point, control, program)
            if doubt.max() <= _WHOLE or (self.best is not None and self.value - bound <= self.room(self.value)):
                floor = min(floor, bound)
            else:
                machine = np.argmax((doubt * (weight[self.grid] + 1e-9)).sum(axis=1))
                chosen = self.grid[machine, doubt[machine].argmax()]
                for side, to in (("low", np.ceil), ("high", np.floor)):
                    child = replace(program, low=program.low.copy(), high=program.high.copy())
                    getattr(child, side)[chosen], count = to(point.x[chosen]), count + 1
                    if (found := self.relaxation.solve(child, control)).converged:
                        proven = lagrangian_bound.lower_bound(*self.relaxation.certificate(child, found))
                        children.append((max(bound, -np.inf if proven is None else proven), count, child, found))
                    elif found.termination is not Termination.INFEASIBLE:
                        floor = min(floor, bound)
            waiting += children
            self.bound = max(self.bound, min([floor, self.value, *(own[0] for own in waiting)]))
            self.offer(None)
            if not waiting:
                break
            promising = [own for own in children if own[0] < self.value - 0.3 * self.room(own[0])]
            node = min(promising or waiting, key=lambda own: own[:2])
            waiting = [own for own in waiting if own is not node]
        return count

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
    room: GapTolerance,
    listen: Listener,
    start: Array | None,
    known: highs.Relaxation,
) -> highs.Branched | None:
    """None if the relaxation has no optimum. Splitting the twins may cost a little, and leave a gap.

    Unless twins are merged, the search runs on the `known` relaxation of the program, and leaves it a good basis.
    """
    begun, own = control.elapsed, _Search(program, structure, control, room, listen, known)
    huge = len(own.program.rows) > _HUGE and not structure.coupled
    root, held = (own.sifted(structure) if huge else None) or (None, own.program)
    if root is None:
        root, held = own.root(control), own.program
    elif own.is_settled(root) and not own.done:
        if (freed := own.root(control.within(0.7 * control.remaining))).converged:
            root, held = freed, own.program
        else:
            own.relaxation.forget()
    if not root.converged:
        return None
    seconds, nodes, termination = control.elapsed - begun, 0, Termination.CONVERGED
    own.control = control = control.within(max(control.remaining - min(0.5 * seconds, 10.0), 0.8 * control.remaining))
    own.offer(None if start is None else own.twins.summed(start))
    if not own.done and (own.best is None or held is own.program):
        own.dive(root, control, held)
    if not own.done and structure.coupled and seconds > _SLOW:
        nodes = own.tree(root, control)
    if not own.done:
        own.nearby(root, control.within(min(max(2.5 * seconds, 1.0), 0.5 * control.remaining)))
    if not own.done:
        *_, nodes, termination = own.branch(control)
    elif own.best is None or own.value - own.bound > room(own.value):
        termination = Termination.of_stop(control) or Termination.FAILED
    return highs.Branched(own.whole(control.closing(max(5 * seconds, 10.0))), own.bound, nodes, termination)
