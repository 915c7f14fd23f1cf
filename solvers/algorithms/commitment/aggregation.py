"""Aggregation of identical units: identical blocks of a MILP become one block, whose variables are their sums.

Summing the blocks' rows gives a relaxation, so its bound holds. Whether a solution can be disaggregated is found by
solving the MILP that `split` returns. See Knueven, Ostrowski and Watson, "Exploiting identical generators in unit
commitment".
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, Rows, summed


def _connected_components(row: Array, column: Array, rows: int, columns: int) -> tuple[Array, Array]:
    """Label each column and each row with the first column of its connected component in the matrix."""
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


def _indices_by_label(labels: Array, wanted: Array) -> list[Array]:
    order = np.argsort(labels, kind="stable")
    starts, ends = (np.searchsorted(labels[order], wanted, side) for side in ("left", "right"))
    return [order[start:end] for start, end in zip(starts, ends)]


class Aggregation:
    """Blocks are the connected components of the matrix without the `shared` rows.

    Only blocks that contain one of the `candidates` columns are aggregated. `merged` is the aggregated program. `kept`
    and `kept_rows` mark the original columns and rows that remain in it: one copy of each set of identical blocks.
    """

    def __init__(self, program: Program, shared: Array, candidates: Array) -> None:
        self.program, count = program, len(program.low)
        row, column, value = program.rows.linear
        private = ~np.isin(row, shared)
        label, by_row = _connected_components(row[private], column[private], len(program.rows), count)
        wanted = np.unique(label[candidates])
        costs = summed(program.objective.linear.column, program.objective.linear.value, count)
        representative, dropped = np.arange(count), np.zeros(len(program.rows), bool)
        copies, identical = np.ones(len(program.rows)), defaultdict(list)
        for columns, rows, entries in zip(
            *(_indices_by_label(labels, wanted) for labels in (label, by_row, label[column]))
        ):
            places = np.where(private[entries], np.searchsorted(rows, row[entries]), -1 - row[entries])
            table = np.array([places, np.searchsorted(columns, column[entries]), value[entries]])
            by_column = (values[columns] for values in (program.low, program.high, program.integer, costs))
            sides = ((side - program.rows.constant)[rows] for side in (program.row_low, program.row_high))
            key = tuple(part.tobytes() for part in (table[:, np.lexsort(table)], *by_column, *sides))
            identical[key].append((columns, rows))
        for (first_columns, first_rows), *others in identical.values():
            copies[first_rows] += len(others)
            for columns, rows in others:
                representative[columns], dropped[rows] = first_columns, True
        self.kept_rows = ~dropped
        self._group = label[representative]
        self.block: Array = label[representative == np.arange(count)]
        """The block of each aggregated column."""
        self.kept = representative == np.arange(count)
        self.place: Array = (np.cumsum(self.kept) - 1)[representative]
        """For each original column, the aggregated column that holds its sum."""
        self.merged = self._merged(~dropped, copies, costs)

    def _merged(self, rows: Array, copies: Array, costs: Array) -> Program:
        program, kept = self.program, self.kept
        row, column, value = (part[kept[program.rows.linear.column]] for part in program.rows.linear)
        linear = Rows(np.zeros(len(rows)), Linear(row, self.place[column], value)).take(rows)
        objective = replace(Rows.single(np.arange(kept.sum()), costs[kept]), constant=program.objective.constant)
        sides = (((side - program.rows.constant) * copies)[rows] for side in (program.row_low, program.row_high))
        sums = (self.summed(values) for values in (program.low, program.high, program.start))
        return Program(objective, linear, *sides, *sums, program.integer[kept])  # type: ignore[call-arg]

    def summed(self, x: Array) -> Array:
        """Map a point of the original program to the aggregated one."""
        return summed(self.place, x, int(self.kept.sum()))

    def split(self, sums: Array, narrow: bool) -> Program:
        """Return the disaggregation MILP: the original program, with each sum of integer columns fixed as in `sums`.

        If `narrow`, continuous columns are fixed too, at equal shares of their sums, except in the groups of identical
        units whose commitments must differ.
        """
        program, count = self.program, np.bincount(self.place)[self.place]
        total = np.rint(sums)[self.place]
        low, high = program.low.copy(), program.high.copy()
        for determined, value in (
            (count == 1, total),
            (total == count * low, program.low),
            (total == count * high, program.high),
        ):
            fixed = determined & program.integer
            low[fixed] = high[fixed] = value[fixed]
        columns = np.flatnonzero(program.integer & (low < high))
        if narrow:
            equal = ~np.isin(self._group, self._group[columns]) & ~program.integer
            low[equal] = high[equal] = (sums[self.place] / count)[equal]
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
