"""Add columns and rows to a program, with coefficients in the model's own units."""

from dataclasses import replace

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, summed

Values = Array | float


class Extension:
    """A program under construction. Arguments broadcast against each other, and the indices returned keep that shape.

    A variable of the model is `origins + sizes × column`. New columns are taken as they are.
    """

    def __init__(self, program: Program, sizes: Array, origins: Array) -> None:
        self._base, self._columns, self._rows = program, len(program.low), len(program.rows)
        self._sizes, self._origins = (np.r_[sizes, 1.0], np.r_[origins, 0.0])
        self._new_columns: list[Array] = [np.zeros((3, 0))]
        self._new_rows: list[Array] = [np.zeros((3, 0))]
        self._terms: list[Array] = [np.zeros((3, 0))]
        self._costs: list[Array] = [np.zeros((2, 0))]
        self.low, self.high = program.low.copy(), program.high.copy()
        """The bounds of the base program's columns, in its scale."""

    def add_columns(self, low: Values, high: Values, integer: Values | bool = False) -> Array:
        given = np.array(np.broadcast_arrays(low, high, integer), dtype=float)
        self._new_columns.append(given.reshape(3, -1))
        self._columns += given[0].size
        return np.arange(self._columns - given[0].size, self._columns).reshape(given.shape[1:])

    def add_rows(self, low: Values, high: Values, size: Values = 1.0) -> Array:
        """Add empty rows between these sides. Each is divided by its `size`."""
        given = np.array(np.broadcast_arrays(low, high, size), dtype=float)
        self._new_rows.append(given.reshape(3, -1))
        self._rows += given[0].size
        return np.arange(self._rows - given[0].size, self._rows).reshape(given.shape[1:])

    def add_terms(self, rows: Array, columns: Array, values: Values) -> None:
        given = np.array(np.broadcast_arrays(rows, columns, values), dtype=float).reshape(3, -1)
        self._terms.append(given[:, given[2] != 0])

    def add_costs(self, columns: Array, values: Values) -> None:
        self._costs.append(np.array(np.broadcast_arrays(columns, values), dtype=float).reshape(2, -1))

    def restrict(self, columns: Array, low: Values, high: Values) -> None:
        """Narrow the bounds of columns of the base program, as far as they overlap these."""
        least, most = ((side - self._origins[columns]) / self._sizes[columns] for side in (low, high))
        self.low[columns] = np.clip(least, self.low[columns], self.high[columns])
        self.high[columns] = np.clip(most, self.low[columns], self.high[columns])

    def _scales(self, columns: Array) -> tuple[Array, Array]:
        known = np.minimum(columns, len(self._sizes) - 1)
        return self._sizes[known], self._origins[known]

    def program(self) -> Program:
        base, (low, high, integer) = self._base, np.hstack(self._new_columns)
        row_low, row_high, row_size = np.hstack(self._new_rows)
        *indices, value = np.hstack(self._terms)
        row, column = np.array(indices, dtype=int)
        size, origin = self._scales(column)
        value = value / np.r_[np.ones(len(base.rows)), row_size][row]
        shift = summed(row, value * origin, self._rows)
        rows = replace(base.rows, constant=np.r_[base.rows.constant, np.zeros(len(row_low))])
        priced, cost = np.hstack(self._costs)
        priced = priced.astype(int)
        return Program(
            base.objective.plus(Linear(np.zeros(len(cost), int), priced, cost * self._scales(priced)[0])),
            rows.plus(Linear(row, column, value * size)),
            np.r_[base.row_low, row_low / row_size] - shift,
            np.r_[base.row_high, row_high / row_size] - shift,
            np.r_[self.low, low],
            np.r_[self.high, high],
            np.r_[base.start, np.clip(0.0, low, high)],
            np.r_[base.integer, integer > 0],
        )
