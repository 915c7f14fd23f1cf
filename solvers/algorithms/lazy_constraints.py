"""A linear program of which HiGHS holds only a part: rows are added when they are found broken, and columns that mostly
stay at zero when they would pay. The basis is kept throughout.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from hydrothermal.solvers.backends import highs
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Point, Program, Rows
from hydrothermal.solvers.program.termination import Termination

_PAYS = 1e-8


class Hidden(Protocol):
    """Rows that are not in the program. Those found so far are numbered in their order."""

    asleep: Array
    """By column: whether it is left out, and so stays at zero."""
    low: Array
    high: Array

    def find(self, x: Array) -> bool:
        """Number some rows that the point breaks, and wake columns that they may need. False if it breaks none."""

    def wake(self, gains: Array | None) -> bool:
        """Wake some of the columns that gain, or with None ever more of all. False if there are none."""

    def entries(self, first: int, columns: Array) -> Linear:
        """Of the rows from the `first` on, in the columns that are marked."""

    def gradient(self, weights: Array) -> Array:
        """Of the weighted sum of the rows, in every column."""


def with_hidden(program: Program, hidden: Hidden, every_column: bool = False) -> Program:
    """With the rows found so far. Unless `every_column`, those asleep are held at zero, and left out of these rows."""
    row, column, value = hidden.entries(0, every_column | ~hidden.asleep)
    rows = replace(program.rows, constant=np.r_[program.rows.constant, np.zeros(len(hidden.low))])
    return replace(
        program if every_column else program.fixing(hidden.asleep, np.zeros(1)),
        rows=rows.plus(Linear(len(program.rows) + row, column, value)),
        row_low=np.r_[program.row_low, hidden.low],
        row_high=np.r_[program.row_high, hidden.high],
    )


class LazyRelaxation(highs.Relaxation):
    """A point's multipliers are those of the program's rows, and then those of the hidden ones."""

    def __init__(self, program: Program, hidden: Hidden) -> None:
        self.hidden, self._known = hidden, program
        """`_known` has every row of the programs so far."""
        self._columns, self._is_hidden = np.flatnonzero(~hidden.asleep), np.zeros(len(program.rows), bool)
        self._entries = self._held(program.rows.linear)
        super().__init__(self._part(program))

    def _held(self, entries: Linear) -> Linear:
        """Those in the columns that HiGHS holds, by its numbers."""
        place = np.full(len(self._known.low), -1)
        place[self._columns] = np.arange(len(self._columns))
        kept = place[entries.column] >= 0
        return Linear(entries.row[kept], place[entries.column[kept]], entries.value[kept])

    def _part(self, program: Program) -> Program:
        """The program as HiGHS holds it. Of the entries, only those that it does not have yet are there."""
        own, sides = np.flatnonzero(~self._is_hidden)[: len(program.rows)], []
        for given, found, absent in (
            (program.row_low, self.hidden.low, -np.inf),
            (program.row_high, self.hidden.high, np.inf),
        ):
            sides.append(side := np.full(len(self._is_hidden), absent))
            side[own], side[self._is_hidden] = given - program.rows.constant, found
        objective = Rows(program.objective.constant, self._held(program.objective.linear))
        low, high, start, integer = (
            values[self._columns] for values in (program.low, program.high, program.start, program.integer)
        )
        rows = Rows(np.zeros(len(self._is_hidden)), self._entries)
        return Program(objective, rows, sides[0], sides[1], low, high, start, integer)

    def _catch_up(self, program: Program) -> None:
        """Give HiGHS the columns that have woken, and note the rows that it lacks."""
        hidden, new = self.hidden, ~self.hidden.asleep
        new[self._columns] = False
        own, found = np.flatnonzero(~self._is_hidden), np.flatnonzero(self._is_hidden)
        if new.any():
            given, more = self._known.rows.linear, hidden.entries(0, new)
            given, more = (
                Linear(*(part[kept] for part in one))
                for one, kept in ((given, new[given.column]), (more, more.row < len(found)))
            )
            columns = np.cumsum(new)[np.r_[given.column, more.column]] - 1
            self.add_columns(
                Linear(np.r_[own[given.row], found[more.row]], columns, np.r_[given.value, more.value]), int(new.sum())
            )
            self._columns = np.r_[self._columns, np.flatnonzero(new)]
        count, further = len(self._is_hidden), max(len(program.rows) - len(own), 0)
        given = Linear(*(part[program.rows.linear.row >= len(own)] for part in program.rows.linear))
        more = hidden.entries(len(found), ~hidden.asleep)
        rows = np.r_[given.row - len(own), more.row - len(found) + further] + count
        self._entries = self._held(Linear(rows, np.r_[given.column, more.column], np.r_[given.value, more.value]))
        self._is_hidden = np.r_[self._is_hidden, np.zeros(further, bool), np.ones(len(hidden.low) - len(found), bool)]
        self._known = program if further else self._known

    def _in_order(self, by_row: Array, program: Program) -> Array:
        return np.r_[by_row[~self._is_hidden][: len(program.rows)], by_row[self._is_hidden]]

    def solve(self, program: Program, control: Control) -> Point:
        steps = 0
        while True:
            self._catch_up(program)
            point = super().solve(self._part(program), control)
            x, steps = np.zeros(len(program.low)), steps + (point.iterations or 0)
            x[self._columns] = point.x
            point = replace(point, x=x, multipliers=self._in_order(point.multipliers, program), iterations=steps)
            self._last = program
            if not point.converged:
                if point.termination is Termination.INFEASIBLE and self._wake_for_the_ray(program):
                    continue
                return point
            gains = -self._slope(program, point.multipliers, 1.0) * (program.high > 0)
            if not any([self.hidden.wake(gains * (gains > _PAYS)), self.hidden.find(x)]):
                return point

    def _slope(self, program: Program, multipliers: Array, weight: float) -> Array:
        own, x = len(program.rows), program.start
        slope = weight * program.objective.gradient(x, np.ones(1)) + program.rows.gradient(x, multipliers[:own])
        return slope + self.hidden.gradient(multipliers[own:])

    def _wake_for_the_ray(self, program: Program) -> bool:
        if (ray := self.ray()) is None:
            return self.hidden.wake(None)
        gains = -self._slope(program, ray / np.abs(ray).max(), 0.0) * (program.high > 0)
        return self.hidden.wake(gains * (gains > _PAYS))

    def ray(self) -> Array | None:
        return None if (ray := super().ray()) is None else self._in_order(ray, self._last)

    def certificate(self, program: Program, point: Point) -> tuple[Program, Point]:
        """The hidden rows go into the objective at their multipliers, in every column. That only relaxes."""
        own, hidden = len(program.rows), self.hidden
        weights = np.pad(point.multipliers[own:], (0, own + len(hidden.low) - len(point.multipliers)))
        side = np.where(weights > 0, hidden.high, hidden.low)
        weights = np.where(np.isfinite(side), weights, 0.0)
        folded = Rows.single(np.arange(len(program.low)), hidden.gradient(weights))
        folded = replace(folded, constant=np.array([-weights @ np.where(weights != 0, side, 0.0)]))
        objective = Rows.total([program.objective, folded])
        return replace(program, objective=objective), replace(point, multipliers=point.multipliers[:own])

    def whole(self, program: Program, every_column: bool) -> Program:
        return with_hidden(program, self.hidden, every_column)
