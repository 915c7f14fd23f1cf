"""Tables with a row per period: which rows are periods, their order, and the horizon that their times give."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from hydrothermal.data.errors import CaseWarning
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.grid import Grid, Row
from hydrothermal.data.formats.tables.headers import table_of
from hydrothermal.data.formats.tables.summaries import without_summaries
from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.schema.network import period_count
from hydrothermal.data.times import axis as axes
from hydrothermal.data.times import counts, durations, ranges
from hydrothermal.data.times.columns import Column, TimeColumns, role_of
from hydrothermal.data.times.horizon import Horizon
from hydrothermal.data.times.stamps import BadTime, Notation


class Periods:
    """`holds_values` tells the headers of the columns that the caller reads. `rows` are in the order of the periods."""

    def __init__(self, draft: Draft, grid: Grid, holds_values: Callable[[str], bool]) -> None:
        self._draft, self._grid = draft, grid
        table = table_of(grid, lambda header: bool(role_of(header)) or holds_values(header))
        labels = {at: header for at, header in table.columns.items() if role_of(header) and not holds_values(header)}
        self.table = table = without_summaries(table, labels)
        draft.problems += table.strays()
        self._lengths = next((at for at, h in table.columns.items() if squeezed(split_unit(h)[0]) == "hours"), None)
        if self._lengths is not None and self._hours_are_labels(self._lengths, labels):
            labels[self._lengths], self._lengths = "hour", None
        self.value_columns = {at: header for at, header in table.columns.items() if at not in labels}
        self.times = TimeColumns(Column(at, header, self._cells(at)) for at, header in labels.items())
        self.notation = Notation(draft.options.date_order, table.epoch)
        self.rows = self._by_count(self.times.counter) if self.times.counter else table.rows
        if len(table.columns) == 1:
            self._refuse_empty_rows()

    def _cells(self, column: int) -> list[Any]:
        return [row(column) for row in self.table.rows]

    def _hours_are_labels(self, column: int, labels: dict[int, str]) -> bool:
        """`Hours` are lengths, unless they cannot be: ranges, a count from 0, or what tells equal dates apart."""
        cells = self._cells(column)
        if len(cells) < 2 or any(role_of(header) not in ("date", "year", "month", "day") for header in labels.values()):
            return False
        values = _as_hours(cells[:3])
        repeats = any(a == b or not any(b) for a, b in pairwise(zip(*map(self._cells, labels))))
        rises = values[0] is not None and values[1] is not None and values[0] < values[1]
        return bool(ranges.split(cells[0])) or (rises and (values[0] == 0 or repeats))

    def _refuse_empty_rows(self) -> None:
        """In a table of one column, an empty row is a blank cell, unless every other row is empty."""
        table = self.table
        gaps = [later.number - earlier.number > 1 for earlier, later in pairwise(table.rows)]
        for row, gap in zip(table.rows, gaps if not all(gaps) or len(gaps) < 2 else ()):
            if gap:
                place = table.place(Row(row.number + 1, []), min(table.columns))
                self._draft.complain(place, "is blank; give a number")

    def _by_count(self, counter: Column) -> list[Row]:
        """A gap or a repeat in the count is refused."""
        table, draft = self.table, self._draft
        found = [counts.count_in(row(counter.key)) or draft.number(table, row, counter.key) for row in table.rows]
        numbered = sorted(((n, row) for n, row in zip(found, table.rows) if n is not None), key=lambda pair: pair[0])
        if len(numbered) < len(found):
            return table.rows
        for (earlier, _), (later, row) in pairwise(numbered):
            if later - earlier != 1:
                wrong = (
                    f"period {later:g} stands twice" if later == earlier else f"period {later:g} follows {earlier:g}"
                )
                draft.complain(table.place(row, counter.key), f"{wrong}; number the rows 1, 2, 3, ..., or give times")
        return [row for _, row in numbered]

    def complain(self, error: BadTime) -> None:
        column = self.times.main.key if error.column is None else error.column
        self._draft.complain(self.table.place(self.rows[error.index], column), str(error))

    def set_horizon(self, horizon: Horizon, may_be_longer: bool = False) -> None:
        """Take `start` and the period lengths from the times. Where the case gives them too, they must agree.

        With `may_be_longer`, only the rows of the case's periods are kept.
        """
        if not horizon.is_readable:
            return
        raw, missing = horizon.raw, [key for key in ("start", "hours") if horizon.raw.get(key) is None]
        try:
            if (axis := self.times.axis(horizon.context(self.notation))) is None:
                self._warn_of_counter(raw.get("hours"))
                return
            axis = replace(axis, likely_last=self._grid.last_hours or axis.likely_last)
            if self._grid.zone and not horizon.zone:
                raw["timezone"] = self._grid.zone
            periods = (may_be_longer and period_count(raw)) or len(axis)
            if not may_be_longer:
                horizon.adopt_time_of_day(axis)
            self.rows = self.rows[horizon.fit(axis, periods)]
        except BadTime as error:
            self.complain(error)
            return
        if periods != len(axis):
            return
        horizon.adopt_offsets(axis)
        for key in missing:
            self._draft.note((key,), self.table.place(self.rows[0], self.times.main.key))
        if "hours" in missing and (hole := axes.holes(axis)):
            warnings.warn(f"{self.table.place(self.rows[hole[0]])} {hole[1]}", CaseWarning, stacklevel=2)

    def _warn_of_counter(self, hours: Any) -> None:
        if self._lengths is None or not isinstance(hours, list) or len(hours) < 3 or None in hours:
            return
        distinct = sorted(set(hours))
        steps = {round(later - earlier, 6) for earlier, later in pairwise(distinct)}
        rises = (
            sum(later > earlier for earlier, later in pairwise(hours)) >= len(hours) - len(hours) / len(distinct) - 1
        )
        is_shuffled_count = len(hours) > 3 and distinct == list(range(1, len(hours) + 1))
        if is_shuffled_count or (len(distinct) > 2 and (len(steps) == 1 or len(distinct) > 9) and rises):
            warnings.warn(
                f"{self.table.place(None, self._lengths)} is read as the length of each period, but "
                f"{', '.join(f'{length:g}' for length in hours[:3])}, ... looks like a counter; if it counts the rows, "
                "name it `hour` or `period`, and if not, `duration`",
                CaseWarning,
                stacklevel=2,
            )


def _as_hours(cells: list[Any]) -> list[float | None]:
    return [count if (count := counts.count_in(cell)) is not None else durations.hours_in(cell) for cell in cells]
