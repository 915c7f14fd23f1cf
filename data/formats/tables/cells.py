"""Read the cells of one column as the values of one key of the case."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

from hydrothermal.data.errors import CaseWarning, Location, brief
from hydrothermal.data.formats.tables import layout, numerals
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.fields import Field
from hydrothermal.data.formats.tables.grid import Percentage, Row, Table
from hydrothermal.data.headings import squeezed
from hydrothermal.data.schema.values import means_no_limit, means_no_lower_limit


class Cells:
    """`unit` is the one in the header. A cell that cannot be read is None, and the draft has its problem."""

    def __init__(self, draft: Draft, table: Table, column: int, field: Field, unit: str | None) -> None:
        self._draft, self._table, self._column, self._field = draft, table, column, field
        self._is_share = field.shape == "number" and not field.unit
        self._in_percent = self._is_share and unit == "%"
        is_legend = field.shape == "flag" and all(map(numerals.is_flag, (unit or "").split("/")))
        self._factor = draft.factor(table, column, None if self._in_percent or is_legend else unit, field.unit)
        if self._in_percent:
            self._warn_of_fractions()

    def one(self, row: Row, at: Location) -> Any:
        cell = row(self._column)
        if self._field.limitless and means_no_limit(cell):
            return math.inf
        if self._field.limitless and means_no_lower_limit(cell):
            return -math.inf
        if self._field.shape == "number" and not self._is_share:
            return self._draft.quantity(self._table, row, self._column, at, self._factor)
        return self._draft.attempt(lambda: self._table.place(row, self._column), lambda: self._read(cell), at)

    def series(self, rows: Sequence[Row], at: Location) -> list[Any]:
        self._draft.note_series(at, self._table, rows, self._column)
        return [self.one(row, (*at, t)) for t, row in enumerate(rows)]

    def _read(self, cell: Any) -> Any:
        match self._field.shape:
            case "number":
                return numerals.read_share(cell, self._draft.decimal(self._table), self._in_percent)
            case "flag":
                return self._flag(cell)
            case "names":
                names = re.split(layout.NAME_SEPARATORS, numerals.read_text(cell))
                return [name.strip() for name in names if name.strip()]
            case "choice":
                return numerals.read_text(cell).lower()
        if cell is None:
            raise ValueError("is blank; give a name")
        return numerals.read_text(cell)

    def _flag(self, cell: Any) -> bool:
        """Periods or dates in place of an outage's flag are meant for some periods, and a flag here holds for all."""
        if squeezed(self._table.columns[self._column]) in ("outage", "outages") and not numerals.is_flag(cell):
            raise ValueError(
                f"must be true or false, not {brief(numerals.read_text(cell))}; for some periods only, mark them "
                "with x in a column outage:NAME of the table 'series'"
            )
        return numerals.read_flag(cell)

    def _warn_of_fractions(self) -> None:
        """0.94 under `(%)` is more often 94% than 0.94%."""
        for row in self._table.rows:
            if isinstance(cell := row(self._column), Percentage) or (isinstance(cell, str) and "%" in cell):
                continue
            try:
                share = self._read(cell)
            except ValueError:
                continue
            if 0 < share <= 0.01:
                place = self._table.place(row, self._column)
                message = f"{place} is read as {100 * share:g}%; if it is a fraction, take the % out of the header"
                warnings.warn(message, CaseWarning, stacklevel=2)
                return
