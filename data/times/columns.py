"""Which columns of a table, or levels of an index, tell the time, and the periods that they give together."""

import calendar
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.schema import units
from hydrothermal.data.times import counts, ranges, stamps
from hydrothermal.data.times.axis import Axis, Context, Labels, axis_of, days_passed
from hydrothermal.data.times.stamps import DAY, NO_DATE, BadTime

Value = TypeVar("Value")

_WORDS = {
    "period": ("period", "interval", "t", "step", "timestep", "index", "unnamed0", "settlementperiod"),
    "hour": ("hour", "hr", "hourofday"),
    "beginning": ("hourbeginning", "hourstarting", "starthour", "hb"),
    "ending": ("hourending", "endhour", "he"),
    "time": ("time", "timestamp", "datetime", "timeofday", "mtu", "snapshot", "start", "starttime", "begin", "from"),
    "end": ("end", "endtime", "enddate", "to", "until", "periodend", "intervalend", "periodending", "intervalending"),
    "date": ("date", "startdate", "deliverydate", "settlementdate"),
    **{part: (part,) for part in ("year", "month", "day", "minute")},
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words} | dict.fromkeys(
    ("periodstart", "intervalstart"), "time"
)
_HOURS = {"hour": None, "beginning": False, "ending": True}
_MONTHS = {name.lower(): n for names in (calendar.month_abbr, calendar.month_name) for n, name in enumerate(names) if n}


def role_of(header: str) -> str | None:
    """What a column that only labels the rows holds, as far as its header tells."""
    return _ROLES.get(squeezed(header)) or _ROLES.get(squeezed(split_unit(header)[0]))


def is_time(cell: Any) -> bool:
    """Whether a cell is a stamp, a time of day or a range, and not a bare number or a word."""
    return counts.count_in(cell) is None and bool(ranges.reading(cell) or ranges.split(cell))


class Column(NamedTuple):
    """`key` is the caller's own, and comes back in a BadTime."""

    key: Any
    header: str
    cells: Sequence[Any]

    def read(self, reader: Callable[[Sequence[Any]], Value]) -> Value:
        try:
            return reader(self.cells)
        except BadTime as error:
            raise BadTime(error.index, str(error), self.key) from None


def _role_by_content(column: Column) -> str | None:
    """A `time` of 1, 2, 3 counts periods, an `hour` of 00:00 is a time, and a `day` may hold dates or weekdays."""
    role, filled = role_of(column.header), [cell for cell in column.cells if cell is not None]
    if not filled:
        return role if role in ("time", "date", "period", "hour") else None
    count = counts.count_in(filled[0])
    if role in ("time", "hour") and all(isinstance(c, str) and re.fullmatch(r"\d\d\.[0-5]\d", c) for c in filled):
        return "time"
    if count is not None and (count < 10_000 or (role == "period" and not 20_000 <= count < 80_000)):
        return (
            "ending" if role == "end" else role if role != "time" else "hour" if _hours_per_unit(column) else "number"
        )
    if role == "day":
        return "date" if count is not None or is_time(filled[0]) else None
    if role == "month" and is_time(filled[0]):
        return "date"
    if role == "ending" or role == "end":
        return "end" if count is not None or is_time(filled[0]) else None
    return "time" if role in ("period", "hour", "beginning") else role


def _hours_per_unit(column: Column) -> float | None:
    with suppress(ValueError):
        return units.size(split_unit(column.header)[1] or "", "time")
    return None


def _has_date(column: Column) -> bool:
    first = next((cell for cell in column.cells if cell is not None), None)
    stamp = ranges.reading(first) or ranges.reading((ranges.split(first) or [None])[0])
    return stamp is not None and stamp.year > 1904


def _filled_down(cells: Sequence[Any]) -> list[Any]:
    """A date is often written once, on the first row of its day."""
    filled: list[Any] = []
    for cell in cells:
        filled.append(filled[-1] if cell is None and filled else cell)
    return filled


class TimeColumns:
    """`counter` is the column that numbers the rows, if no column tells more than that."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self._by_role: dict[str, Column] = {}
        for column in columns:
            if column.cells and (role := _role_by_content(column)):
                if role == "time" and (other := self._by_role.get(role)) and _has_date(column) != _has_date(other):
                    dated, column = (column, other) if _has_date(column) else (other, column)
                    self._by_role.setdefault("date", dated)
                self._by_role[role] = column
        begin = self._by_role.get("beginning") or self._by_role.get("number")
        if begin and (end := self._by_role.get("ending")):  # from 0 to 6, from 6 to 18
            self._by_role["time"] = begin._replace(cells=[f"{a}-{b}" for a, b in zip(begin.cells, end.cells)])
        self._within_day = next((role for role in (*_HOURS, "number", "period") if role in self._by_role), None)
        self.counter: Column | None = None
        if self._within_day and not self._by_role.keys() & {"time", "end", "date", "day"} and not self._hours_alone():
            self.counter = self._by_role.get("period") or self._by_role[self._within_day]

    def __bool__(self) -> bool:
        """Whether the columns may tell the time."""
        return bool(self._by_role) and not self.counter

    @property
    def main(self) -> Column:
        """The column at which a fault of the times as a whole is shown."""
        roles = ("time", "end", *_HOURS, "number", "date", "period", "day", "month", "year", "minute")
        return next(self._by_role[role] for role in roles if role in self._by_role)

    def axis(self, context: Context) -> Axis | None:
        """The checked periods, or None if the columns tell no time."""
        if not self:
            return None
        try:
            labels = self._labels(context)
            if labels and context.zone and split_unit(self.main.header)[1] in ("UTC", "GMT"):
                context = replace(context, zone=UTC)
            return labels and axis_of(labels, context)
        except BadTime as error:
            raise BadTime(error.index, str(error), self.main.key if error.column is None else error.column) from None
        except OverflowError:
            raise BadTime(0, "the times must lie in the years 1700 to 2250", self.main.key) from None

    def _numbers(self) -> list[float]:
        column = self._by_role[self._within_day or ""]
        numbers = [(_hours_per_unit(column) or 1) * number for number in column.read(counts.read_counts)]
        if minutes := self._by_role.get("minute"):
            return [hour + minute / 60 for hour, minute in zip(numbers, minutes.read(counts.read_counts))]
        return numbers

    def _hours_alone(self) -> bool:
        if self._within_day not in _HOURS:
            return False
        with suppress(BadTime):
            has_unit = (_hours_per_unit(self._by_role[self._within_day]) or 1) != 1
            return has_unit or "minute" in self._by_role or counts.are_hours_of_the_day(self._numbers())
        return False

    def _labels(self, context: Context) -> Labels | None:
        time = self._by_role.get("time")
        if time is None and "end" in self._by_role and not self._holds_whole_dates():
            return self._from_ends(context)
        if time is None:
            return self._from_dates(context)
        labels = self._from_stamps(time, context)
        if _has_date(time) and self._within_day and len(set(labels.starts)) < len(labels.starts):
            return self._from_days(labels, context)
        return labels if _has_date(time) else self._on_their_days(labels, context)

    def _holds_whole_dates(self) -> bool:
        return "date" in self._by_role and _has_date(self._by_role["end"]) and not self._within_day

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

    def _from_ends(self, context: Context) -> Labels:
        column = self._by_role["end"]
        labels = self._from_stamps(column, context)
        labels = labels if _has_date(column) else self._on_their_days(labels, context)
        if labels.ends:
            return labels
        if stamps.is_dated(labels.starts[0]):
            return counts.from_ends(labels.starts)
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
        return counts.from_hours(days, hours, _HOURS[self._within_day], context)

    def _from_days(self, dates: Labels, context: Context) -> Labels:
        """Dates beside a number. Where the dates alone tell the rows apart, the number only counts them."""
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
        ending = False if "minute" in self._by_role and role == "hour" else _HOURS.get(role or "")
        return counts.from_hours(days, numbers, ending, context)

    def _dates(self, context: Context, fill: bool) -> Labels | None:
        """From a date, from its year, month and day, or from days that are only numbered."""
        found = {role: c._replace(cells=_filled_down(c.cells)) if fill else c for role, c in self._by_role.items()}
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


def _from_parts(years: Sequence[float], month: Column, day: Column | None) -> list[datetime]:
    months = month._replace(cells=[_MONTHS.get(str(cell).lower(), cell) for cell in month.cells])
    days, dates = day.read(counts.read_counts) if day else [1.0] * len(years), []
    for index, parts in enumerate(zip(years, months.read(counts.read_counts), days)):
        try:
            dates.append(stamps.read_stamps(["{:04g}-{:02g}-{:02g}".format(*parts)], stamps.Notation())[0])
        except BadTime:
            text = "year {:g}, month {:g}, day {:g}".format(*parts)
            raise BadTime(index, f"{text} is no date in the years 1700 to 2250", (day or month).key) from None
    return dates
