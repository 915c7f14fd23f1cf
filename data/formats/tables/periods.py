"""Tables with a row per period: which rows are periods, their order, and the horizon that their times give."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from hydrothermal.data.errors import CaseWarning
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.grid import Grid, Row, Table
from hydrothermal.data.formats.tables.headers import table_of
from hydrothermal.data.formats.tables.summaries import without_summaries
from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.times import axis as axes
from hydrothermal.data.times import counts, durations, ranges
from hydrothermal.data.times.columns import TimeColumns
from hydrothermal.data.times.horizon import Horizon
from hydrothermal.data.times.recognition import kind_of
from hydrothermal.data.times.roles import Column, role_of
from hydrothermal.data.times.stamps import BadTime, Notation

_NO_VALUE = ("", "na", "ne", "nan")


class Periods:
    """`holds_values` tells the headers of the columns that the caller reads. `rows` are in the order of the periods.

    A file that `is_linked` may have any other columns beside those.
    """

    def __init__(self, draft: Draft, grid: Grid, holds_values: Callable[[str], bool], is_linked: bool = False) -> None:
        self._draft, self._grid = draft, grid
        table = table_of(grid, lambda h: bool(role_of(h)) or holds_values(h), holds_values if is_linked else None)
        self._values = {at for at, header in table.columns.items() if holds_values(header)}
        others = _other_columns(table, self._values)
        labels = {
            at: header for at, header in others.items() if role_of(header) or kind_of([row(at) for row in table.rows])
        }
        self.table = table = without_summaries(table, [*labels, *(at for at in others if at == 0 and is_linked)])
        self._lengths = next((at for at, h in table.columns.items() if squeezed(split_unit(h)[0]) == "hours"), None)
        if self._lengths is not None and self._hours_are_labels(self._lengths, labels):
            others[self._lengths], self._lengths = "hour", None
        others.pop(-1 if self._lengths is None else self._lengths, None)
        self.notation = Notation(draft.options.date_order, table.epoch)
        columns = [Column(at, header, self._cells(at)) for at, header in sorted(others.items())]
        self.times = TimeColumns.among(columns, self.notation)
        if is_linked and not self.times.labels and columns and _is_a_count(columns[0]):
            self.times = TimeColumns.among([columns[0]._replace(header="period")], self.notation)
        index = [c.key for c in columns[:1] if self.times and c.key == 0 and None not in map(counts.count_in, c.cells)]
        draft.problems += table.strays([*self.times.labels, *index])
        self.value_columns = {at: header for at, header in table.columns.items() if at not in self.times.labels}
        self.rows = self._by_count(self.times.counter) if self.times.counter else table.rows
        if order := self.times.order(self.notation):
            self._keep(order)
        if len(table.columns) == 1 and not self.times:
            self._refuse_empty_rows()

    def _keep(self, rows: list[int]) -> None:
        self.rows, self.times = [self.rows[row] for row in rows], self.times.of_rows(rows)

    def _cells(self, column: int) -> list[Any]:
        return [row(column) for row in self.table.rows]

    def _hours_are_labels(self, column: int, labels: dict[int, str]) -> bool:
        """Whether `Hours` holds labels, not lengths: it has ranges, counts from 0, or subdivides equal dates."""
        cells = self._cells(column)
        dates = ("date", "year", "month", "day", None)
        if len(cells) < 2 or any(role_of(header) not in dates for header in labels.values()):
            return False
        values = _as_hours(cells[:3])
        days = list(zip(*map(self._cells, labels)))
        repeats = len(set(days)) < len(days) or not all(map(any, days[1:]))
        if values[0] is None or values[1] is None:
            return bool(ranges.split(cells[0]))
        return values[0] == 0 < values[1] or (repeats and values[0] != values[1])

    def _refuse_empty_rows(self) -> None:
        """In a table of one column, an empty row is a blank cell, unless every other row is empty."""
        table = self.table
        gaps = [later.number - earlier.number > 1 for earlier, later in pairwise(table.rows)]
        for row, gap in zip(table.rows, gaps if not all(gaps) or len(gaps) < 2 else ()):
            if gap:
                place = table.place(Row(row.number + 1, []), min(table.columns))
                self._draft.complain(place, "is blank; give a number")

    def _by_count(self, counter: Column) -> list[Row]:
        """Order the rows by their period numbers, and refuse a gap or a repeat."""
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

    def set_horizon(self, horizon: Horizon, periods: int | None = None) -> bool:
        """Take `start` and the period lengths from the times. Where the case gives them too, they must agree.

        With `periods`, the `rows` become the row of each of that many periods. False if the times were refused.
        """
        if not horizon.is_readable:
            return True
        raw, missing = horizon.raw, [key for key in ("start", "hours") if horizon.raw.get(key) is None]
        try:
            if (axis := self.axis(horizon)) is None:
                self._warn_of_counter(raw.get("hours"))
                return True
            axis = replace(axis, likely_last=self._grid.last_hours or axis.likely_last)
            if self._grid.zone and not horizon.zone:
                raw["timezone"] = self._grid.zone
            if axis.has_own_date and not axis.stamps[0].tzinfo:
                horizon.note_clock(self.times.zone)
            if periods is None:
                horizon.adopt_time_of_day(axis)
                horizon.fit(axis, len(axis))
            else:
                self.rows = [self.rows[row] for row in horizon.match(axis, periods)]
        except BadTime as error:
            self.complain(error)
            return False
        if not len(axis) == len(self.rows) == len({row.number for row in self.rows}):
            return True
        horizon.adopt_offsets(axis)
        for key in missing:
            self._draft.note((key,), self.table.place(self.rows[0], self.times.main.key))
        if "hours" in missing and (hole := axes.holes(axis)):
            warnings.warn(f"{self.table.place(self.rows[hole[0]])} {hole[1]}", CaseWarning, stacklevel=2)
        return True

    def axis(self, horizon: Horizon) -> axes.Axis | None:
        """Return the time axis. If the clocks change within the file, a case with no zone adopts that of the header."""
        context = horizon.context(self.notation)
        if context.zone is None and self._grid.zone:
            context = replace(context, zone=ZoneInfo(self._grid.zone))
        if self.times and context.zone is None and isinstance(zone := self.times.zone, ZoneInfo):
            with suppress(BadTime):
                axis = self._without_skipped_hours(replace(context, zone=zone))
                if axis and axis.has_own_date and not axis.stamps[0].tzinfo and _clocks_change(axis, zone):
                    horizon.raw["timezone"] = zone.key
                    return axis
        return self._without_skipped_hours(context)

    def _without_skipped_hours(self, context: axes.Context) -> axes.Axis | None:
        """Drop the empty rows that some publishers keep for the hour that the clocks skip."""
        while True:
            try:
                return self.times.axis(context)
            except axes.SkippedTime as error:
                cells = [self.rows[error.index](column) for column in self._values]
                if len(self.rows) == 1 or not all(c is None or squeezed(str(c)) in _NO_VALUE for c in cells):
                    raise
                self._keep([row for row in range(len(self.rows)) if row != error.index])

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


def _other_columns(table: Table, values: set[int]) -> dict[int, str]:
    """The headers of the columns that may hold times. One that has none, such as a pandas index, is among them."""
    filled = {at for row in table.rows[:5] for at, cell in enumerate(row.cells) if cell is not None}
    unnamed = {at: "" for at in filled if not table.header(at)}
    return {at: header for at, header in sorted((table.columns | unnamed).items()) if at not in values}


def _is_a_count(column: Column) -> bool:
    """Whether a file's first column numbers its rows from 0 or 1, in any order."""
    found = set(map(counts.count_in, column.cells))
    is_first = column.key == 0 and bool(column.header) and len(column.cells) > 3
    return is_first and any(found == set(range(first, first + len(column.cells))) for first in (0, 1))


def _clocks_change(axis: axes.Axis, zone: ZoneInfo) -> bool:
    return len({instant.astimezone(zone).utcoffset() for instant in axis.instants}) > 1


def _as_hours(cells: list[Any]) -> list[float | None]:
    return [count if (count := counts.count_in(cell)) is not None else durations.hours_in(cell) for cell in cells]
