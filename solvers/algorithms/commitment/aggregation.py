"""Identical blocks of a linear program as one, whose variables are their sums.

The sum of the blocks' rows is a relaxation, so its bound holds. Whether a sum can be split again is found by trying.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, Rows, summed


def _blocks(row: Array, column: Array, rows: int, columns: int) -> tuple[Array, Array]:
    """For each column and each row, the first column of all that these entries join it to."""
    label = np.arange(columns)
    while True:
        by_row, joined = np.full(rows, columns), label.copy()
        np.minimum.at(by_row, row, label[column])
        np.minimum.at(joined, label[column], by_row[row])
        while not np.array_equal(jumped := joined[joined], joined):
            joined = jumped
        if np.array_equal(joined, label):
            return label, by_row
        label = joined


def _members(labels: Array, wanted: Array) -> list[Array]:
    order = np.argsort(labels, kind="stable")
    starts, ends = (np.searchsorted(labels[order], wanted, side) for side in ("left", "right"))
    return [order[start:end] for start, end in zip(starts, ends)]


class Aggregation:
    """Blocks are what remains joined without the `shared` rows. Only those that hold one of the `seeds` are merged."""

    def __init__(self, program: Program, shared: Array, seeds: Array) -> None:
        self.program, count = program, len(program.low)
        row, column, value = program.rows.linear
        private = ~np.isin(row, shared)
        label, by_row = _blocks(row[private], column[private], len(program.rows), count)
        wanted = np.unique(label[seeds])
        costs = summed(program.objective.linear.column, program.objective.linear.value, count)
        leader, dropped = np.arange(count), np.zeros(len(program.rows), bool)
        copies, found = np.ones(len(program.rows)), defaultdict(list)
        for columns, rows, entries in zip(*(_members(own, wanted) for own in (label, by_row, label[column]))):
            places = np.where(private[entries], np.searchsorted(rows, row[entries]), -1 - row[entries])
            table = np.array([places, np.searchsorted(columns, column[entries]), value[entries]])
            by_column = (own[columns] for own in (program.low, program.high, program.integer, costs))
            sides = ((side - program.rows.constant)[rows] for side in (program.row_low, program.row_high))
            key = tuple(part.tobytes() for part in (table[:, np.lexsort(table)], *by_column, *sides))
            found[key].append((columns, rows))
        for (first_columns, first_rows), *others in found.values():
            copies[first_rows] += len(others)
            for columns, rows in others:
                leader[columns], dropped[rows] = first_columns, True
        self.kept_rows = ~dropped
        self._family = label[leader]
        self.block: Array = label[leader == np.arange(count)]
        """By merged column."""
        self.kept = leader == np.arange(count)
        self.place: Array = (np.cumsum(self.kept) - 1)[leader]
        """Each column's sum among the merged columns."""
        self.merged = self._merged(~dropped, copies, costs)

    def _merged(self, rows: Array, copies: Array, costs: Array) -> Program:
        program, kept = self.program, self.kept
        row, column, value = (part[kept[program.rows.linear.column]] for part in program.rows.linear)
        linear = Rows(np.zeros(len(rows)), Linear(row, self.place[column], value)).take(rows)
        objective = replace(Rows.single(np.arange(kept.sum()), costs[kept]), constant=program.objective.constant)
        sides = (((side - program.rows.constant) * copies)[rows] for side in (program.row_low, program.row_high))
        sums = (self.summed(own) for own in (program.low, program.high, program.start))
        return Program(objective, linear, *sides, *sums, program.integer[kept])  # type: ignore[call-arg]

    def summed(self, x: Array) -> Array:
        return summed(self.place, x, int(self.kept.sum()))

    def split(self, sums: Array, narrow: bool) -> Program:
        """The whole program, with each sum of integer columns held at its value in a merged point.

        If `narrow`, all blocks but the twins that must differ get equal shares of the point.
        """
        program, count = self.program, np.bincount(self.place)[self.place]
        total = np.rint(sums)[self.place]
        low, high = program.low.copy(), program.high.copy()
        for settled, value in (
            (count == 1, total),
            (total == count * low, program.low),
            (total == count * high, program.high),
        ):
            own = settled & program.integer
            low[own] = high[own] = value[own]
        columns = np.flatnonzero(program.integer & (low < high))
        if narrow:
            agreed = ~np.isin(self._family, self._family[columns]) & ~program.integer
            low[agreed] = high[agreed] = (sums[self.place] / count)[agreed]
        which, place = np.unique(self.place[columns], return_inverse=True)
        more = Rows(np.r_[program.rows.constant, np.zeros(len(which))], program.rows.linear)
        return replace(
            program,
            rows=more.plus(Linear(len(program.rows) + place, columns, np.ones(len(columns)))),
            row_low=np.r_[program.row_low, np.rint(sums[which])],
            row_high=np.r_[program.row_high, np.rint(sums[which])],
            low=low,
            high=high,
        )
