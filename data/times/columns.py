"""The periods that the time columns of a table, or the levels of an index, give together."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import Any

from hydrothermal.data.times import counts, ordering, ranges, stamps
from hydrothermal.data.times.axis import Axis, Context, Labels, axis_of, days_passed, usual
from hydrothermal.data.times.recognition import Found, recognise
from hydrothermal.data.times.roles import HOURS, Column, filled_down, has_date, hours_per_unit, starts_in
from hydrothermal.data.times.stamps import DAY, NO_DATE, BadTime, Notation
from hydrothermal.data.times.zones import zone_of


class TimeColumns:
    """`counter` is the column that numbers the rows, if no column tells more than that.

    `labels` are the keys of the given columns that hold times.
    """

    def __init__(self, found: Found) -> None:
        self._by_role, self.labels = found
        self._within_day = next((role for role in (*HOURS, "number", "period") if role in self._by_role), None)
        self.counter: Column | None = None
        if self._within_day and not self._by_role.keys() & {"time", "end", "date", "day"} and not self._hours_alone():
            self.counter = self._by_role.get("period") or self._by_role[self._within_day]

    @classmethod
    def among(cls, columns: Iterable[Column], notation: Notation) -> "TimeColumns":
        return cls(recognise(list(columns), notation))

    def __bool__(self) -> bool:
        """Whether the columns may tell the time."""
        return bool(self._by_role) and not self.counter

    @property
    def main(self) -> Column:
        """The column at which an error in the times as a whole is reported."""
        roles = ("time", "end", *HOURS, "number", "date", "period", "day", "month", "year", "minute")
        return next(self._by_role[role] for role in roles if role in self._by_role)

    @property
    def zone(self) -> tzinfo | None:
        """The zone that the columns name."""
        return zone_of(self.main) or (zone_of(self._by_role["date"]) if "date" in self._by_role else None)

    def of_rows(self, rows: Sequence[int]) -> "TimeColumns":
        """The same columns with only these rows, in this order."""
        chosen = {role: c._replace(cells=[c.cells[row] for row in rows]) for role, c in self._by_role.items()}
        return TimeColumns(Found(chosen, self.labels))

    def order(self, notation: Notation) -> list[int] | None:
        """The rows by time. None if they are in order, or if their order cannot be told."""
        with suppress(BadTime, OverflowError):
            if self and (rows := self._order(notation)) and rows != sorted(rows):
                return rows
        return None

    def _order(self, notation: Notation) -> list[int] | None:
        found = self._by_role
        if any(cell is None for role, column in found.items() if role != "period" for cell in column.cells):
            return None  # a date that is filled down depends on the order
        stamped = next((found[role] for role in ("utc", "time", "end") if role in found), None)
        clock_times = starts_in(stamped.cells, notation) if stamped else None
        if stamped and clock_times is None:
            return None
        days: Sequence[Any] | None = clock_times if stamped and has_date(stamped) else self._days(notation)
        if days is None:
            if not stamped or not clock_times or self._by_role.keys() & {"date", "day"}:
                return None
            return ordering.by_clock(clock_times, self._from_stamps(stamped, Context(notation)).ends)
        if stamped and has_date(stamped) and "date" in found and stamped is found.get("end"):
            days = self._days(notation) or days
        if clock_times and stamped and not has_date(stamped):
            if ordering.runs_past_midnight(days, clock_times):
                return None
            return ordering.by_key(list(zip(days, clock_times)))
        has_clock = any(isinstance(day, datetime) and day.time() != NO_DATE.time() for day in days)
        if not self._within_day or has_clock:
            return ordering.by_key(days)
        numbers = self._numbers()
        if ordering.runs_past_midnight(days, [NO_DATE + timedelta(hours=number) for number in numbers]):
            return None
        return ordering.by_key(list(zip(days, numbers)))

    def _days(self, notation: Notation) -> Sequence[Any] | None:
        """Each row's day, in a form that can be compared."""
        found = self._by_role
        if "date" in found:
            return starts_in(found["date"].cells, notation)
        if {"year", "month"} <= found.keys():
            return _from_parts(found["year"].read(counts.read_counts), found["month"], found.get("day"))
        return None

    def step(self, context: Context) -> float:
        """Return the usual period length in hours, or 0 for unreadable times, so that their error is reported first."""
        with suppress(BadTime):
            if axis := self.axis(context):
                return usual(axis.lengths or [24.0 if axis.is_whole_days else 1.0])
        return 0.0

    def axis(self, context: Context) -> Axis | None:
        """The checked periods, or None if the columns tell no time."""
        if not self:
            return None
        has_zone = bool(context.zone or (context.start and context.start.tzinfo))
        if has_zone and (zone := self.zone) and any(map(has_date, self._by_role.values())):
            context = replace(context, zone=zone)
        try:
            labels = self._with_offsets(context, has_zone).written(context)
            return labels and axis_of(labels, context)
        except BadTime as error:
            raise type(error)(
                error.index, str(error), self.main.key if error.column is None else error.column
            ) from None
        except OverflowError:
            raise BadTime(0, "the times must lie in the years 1700 to 2250", self.main.key) from None

    def _with_offsets(self, context: Context, has_zone: bool) -> "TimeColumns":
        """Local stamps take their offsets from a column in UTC, if the case has a zone or the clocks change."""
        role = next((role for role in ("time", "date", "end") if role in self._by_role), "")
        if "utc" not in self._by_role or ranges.are_ranges((local := self._by_role[role]).cells):
            return self
        utc = self._by_role["utc"]
        notation = context.notation.shown_by([*local.cells, *utc.cells])
        clocks = local.read(lambda cells: stamps.read_stamps(cells, notation))
        instants = [at.replace(tzinfo=UTC) for at in starts_in(utc.cells, notation) or ()]
        shifts = [clock.replace(tzinfo=UTC) - at for clock, at in zip(clocks, instants)]
        if clocks[0].tzinfo or not shifts or not (has_zone or len(set(shifts)) > 1) or max(map(abs, shifts)) >= DAY:
            return self
        cells = [clock.replace(tzinfo=timezone(shift)) for clock, shift in zip(clocks, shifts)]
        return TimeColumns(Found({"end" if role == "end" else "time": local._replace(cells=cells)}, self.labels))

    def _numbers(self) -> list[float]:
        column = self._by_role[self._within_day or ""]
        size = hours_per_unit(column) or 1
        numbers = [size * number for number in column.read(counts.read_counts)]
        if minutes := self._by_role.get("minute"):
            return [hour + minute / 60 for hour, minute in zip(numbers, minutes.read(counts.read_counts))]
        if "part" in self._by_role:  # the hour's quarters, numbered from 1
            parts = self._by_role["part"].read(counts.read_counts)
            is_end = HOURS.get(self._within_day or "")
            if is_end is None:
                is_end = min(numbers) == 1 or max(numbers) >= 24
            most = max(parts)
            return [hour - is_end + (part - 1) / most for hour, part in zip(numbers, parts)]
        return numbers

    def _hours_alone(self) -> bool:
        if self._within_day not in HOURS:
            return False
        with suppress(BadTime):
            has_unit = (hours_per_unit(self._by_role[self._within_day]) or 1) != 1
            return has_unit or "minute" in self._by_role or counts.are_hours_of_the_day(self._numbers())
        return False

    def written(self, context: Context) -> Labels | None:
        """The rows' times, before any check of their order."""
        time = self._by_role.get("time")
        if time is None and "end" in self._by_role and not self._holds_whole_dates():
            return self._from_ends(self._by_role["end"], context)
        if time is None:
            return self._from_dates(context)
        if "end" not in self._by_role and _ends_at_24(time):
            return self._from_ends(time, context)
        labels = self._from_stamps(time, context)
        if has_date(time) and self._within_day and len(set(labels.starts)) < len(labels.starts):
            return self._from_days(labels, context)
        return labels if has_date(time) else self._on_their_days(labels, context)

    def _holds_whole_dates(self) -> bool:
        return "date" in self._by_role and has_date(self._by_role["end"]) and not self._within_day

    def _from_stamps(self, column: Column, context: Context) -> Labels:
        notation = context.notation
        if both := column.read(lambda cells: ranges.read_ranges(cells, notation)):
            return Labels(*both)
        end = self._by_role.get("end")
        notation = notation.shown_by([*column.cells, *(end.cells if end else ())])
        starts = column.read(lambda cells: stamps.read_stamps(cells, notation))
        elapsed = all(isinstance(cell, timedelta) for cell in column.cells) and starts[0] == NO_DATE
        if end is None or end is column:
            return Labels(starts, elapsed=elapsed)
        return Labels(starts, end.read(lambda cells: ranges.read_ends(starts, cells, notation)), elapsed=elapsed)

    def _from_ends(self, column: Column, context: Context) -> Labels:
        labels = self._from_stamps(column, context)
        labels = labels if has_date(column) else self._on_their_days(labels, context)
        if labels.ends:
            return labels
        if stamps.is_dated(labels.starts[0]):
            return counts.from_ends(labels.starts, context.zone)
        return counts.from_ends([end + day * DAY for end, day in zip(labels.starts, days_passed(labels.starts))])

    def _on_their_days(self, labels: Labels, context: Context) -> Labels:
        """Times of day, joined to the dates beside them."""
        if (dates := self._dates(context, fill=True)) is None:
            return labels
        if stamps.is_dated(labels.starts[0]):  # a time of day that a spreadsheet or pandas put on its own first day
            origins = [stamps.midnight(start) for start in labels.starts]
        else:
            origins = [NO_DATE] * len(labels.starts)
        shifts = [stamps.midnight(day) - origin for day, origin in zip(dates.starts, origins)]
        starts, ends = ([stamp + shift for stamp, shift in zip(side or (), shifts)] for side in labels[:2])
        return Labels(starts, ends or None)

    def _from_dates(self, context: Context) -> Labels | None:
        if dates := self._dates(context, fill=self._within_day is not None):
            return self._from_days(dates, context) if self._within_day else dates
        if self._within_day is None:
            return None
        hours = self._numbers()
        if max(hours) > 25:
            return Labels([NO_DATE + timedelta(seconds=round(3600 * hour)) for hour in hours], elapsed=True)
        days, day = [NO_DATE], NO_DATE
        for earlier, later in pairwise(hours):
            days.append(day := day + DAY * (later < earlier and (later - earlier) % 24 <= 12))
        return counts.from_hours(days, hours, HOURS[self._within_day], context)

    def _from_days(self, dates: Labels, context: Context) -> Labels:
        """Combine dates with a column of numbers. If the dates are all distinct, the numbers only count the rows."""
        days, role = dates.starts, self._within_day
        if dates.ends or any(day.time() != NO_DATE.time() or day.tzinfo for day in days):
            return dates
        numbers = self._numbers()
        counted = all(later - earlier == 1 for earlier, later in pairwise(numbers))
        if len(set(days)) == len(days) and (role == "period" or len(days) > 1) and counted:
            return dates
        rises = [later - earlier for earlier, later in pairwise(numbers) if later > earlier]
        if role == "period" and (max(numbers) > 24 or min(rises, default=1) == 1):
            return counts.from_periods(days, numbers, context)
        if role == "number" and max(numbers) <= 1 and len(set(numbers)) > 2:
            raise BadTime(0, "could be hours or fractions of a day; write times like 06:00, or name the column `hour`")
        are_starts = "part" in self._by_role or ("minute" in self._by_role and role == "hour")
        ending = False if are_starts else HOURS.get(role or "")
        return counts.from_hours(days, numbers, ending, context)

    def _dates(self, context: Context, fill: bool) -> Labels | None:
        """Return the dates, from a date column, from year, month and day, or from day numbers."""
        found = {role: c._replace(cells=filled_down(c.cells)) if fill else c for role, c in self._by_role.items()}
        if date := found.get("date"):
            if fill and self._by_role.keys() & {"time", "end"}:
                return Labels(date.read(lambda cells: stamps.read_stamps(cells, context.notation)))
            return self._from_stamps(date, context)
        day, month, year = (found.get(part) for part in ("day", "month", "year"))
        if day and not month:
            numbers = day.read(counts.read_counts)
            return Labels([NO_DATE + (number - numbers[0]) * DAY for number in numbers], elapsed=True)
        if month and year and (day or not fill):
            return Labels(_from_parts(year.read(counts.read_counts), month, day))
        if month and day and context.start:
            return Labels(_from_parts([context.start.year] * len(day.cells), month, day))
        if (part := month or year) and (day or not (fill or context.hours)):
            raise BadTime(0, "is only part of a date; give the columns year, month and day, or one `date`", part.key)
        return None


def _ends_at_24(column: Column) -> bool:
    """Times that run from one step after midnight to 24:00 are the ends of periods."""
    first, last = column.cells[0], column.cells[-1]
    if len(column.cells) < 3 or not isinstance(last, str) or not re.search(r"(?:^|[ T])24[:.]00(?::00)?$", last):
        return False
    if ranges.split(first) or not (starts := starts_in(column.cells[:2], Notation())):
        return False
    return starts[0].replace(tzinfo=None) - stamps.midnight(starts[0]) == starts[1] - starts[0]


def _from_parts(years: Sequence[float], month: Column, day: Column | None) -> list[datetime]:
    months = month._replace(cells=[stamps.month_number(str(cell)) or cell for cell in month.cells])
    days, dates = day.read(counts.read_counts) if day else [1.0] * len(years), []
    for index, parts in enumerate(zip(years, months.read(counts.read_counts), days)):
        try:
            dates.append(stamps.read_stamps(["{:04g}-{:02g}-{:02g}".format(*parts)], stamps.Notation())[0])
        except BadTime:
            text = "year {:g}, month {:g}, day {:g}".format(*parts)
            raise BadTime(index, f"{text} is no date in the years 1700 to 2250", (day or month).key) from None
    return dates
