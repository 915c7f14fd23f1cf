"""Times given as a date and a number: the hour that a period begins or ends, or its place in the day."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from itertools import groupby, pairwise
from typing import Any

from hydrothermal.data.errors import brief
from hydrothermal.data.times.axis import Context, Labels, hours_between, in_zone, localised, usual
from hydrothermal.data.times.stamps import DAY, BadTime, is_dated, midnight

_COUNT = re.compile(r"(?:(?:he?|hour|period) ?)?(\d{1,7}(?:[.,]\d*)?)|(0?[1-3]) ?[abx*]", re.IGNORECASE | re.ASCII)
_QUARTER = re.compile(r"H(\d\d?)Q([1-4])", re.ASCII)


def count_in(cell: Any) -> float | None:
    """The number in a cell such as `7`, `07` or `HE07`. `3A` and `3B` are both 3, and the quarter `H2Q1` is 5."""
    if isinstance(cell, str) and (quarter := _QUARTER.fullmatch(cell)):
        return 4.0 * (int(quarter[1]) - 1) + int(quarter[2])
    match = None if isinstance(cell, bool) or not isinstance(cell, str | int | float) else _COUNT.fullmatch(str(cell))
    return match and float((match[1] or match[2]).replace(",", "."))


def read_counts(cells: Sequence[Any]) -> list[float]:
    counts = []
    for index, cell in enumerate(cells):
        if (count := count_in(cell)) is None:
            raise BadTime(index, "is blank; give a number" if cell is None else f"must be a number, not {brief(cell)}")
        counts.append(count)
    return counts


def _after(day: datetime, hours: float) -> datetime:
    return day + timedelta(seconds=round(3600 * hours))


def _day_length(day: datetime, zone: tzinfo | None) -> float:
    return hours_between(in_zone(day, zone), in_zone(day + DAY, zone)) if zone and is_dated(day) else 24.0


def _from_clock_ends(ends: list[datetime], zone: tzinfo) -> Labels | None:
    """Ends as the clock shows them, such as 01:00, 03:00, 04:00 in spring, where each period is of equal length."""
    with suppress(BadTime):
        instants = localised(ends, zone)
        steps = {hours_between(earlier, later) for earlier, later in pairwise(instants)}
        if len(steps) == 1 and 0 < (step := min(steps)) <= 1:
            return Labels([_after(end, -step).astimezone(zone).replace(tzinfo=None) for end in instants], last=step)
    return None


def from_ends(ends: list[datetime], zone: tzinfo | None = None) -> Labels:
    """Periods of which only the ends are given. The first is as long as the second, or begins at midnight."""
    if zone and is_dated(ends[0]) and ends[0].tzinfo is None and (labels := _from_clock_ends(ends, zone)):
        return labels
    gaps = [hours_between(earlier, later) for earlier, later in pairwise(ends)]
    if not (gaps := [gap for gap in gaps if gap > 0]) or usual(gaps) <= 1:
        step = usual(gaps) if gaps else 1.0
        return Labels([_after(end, -step) for end in ends], last=step if gaps else None)
    since_midnight = hours_between(midnight(ends[0]), ends[0].replace(tzinfo=None))
    first = since_midnight if len(set(gaps)) > 1 and 0 < since_midnight <= max(gaps) else gaps[0]
    if (last := hours_between(*ends[-2:])) <= 0:
        raise BadTime(len(ends) - 1, "is not later than the row above; sort the rows")
    return Labels([_after(ends[0], -first), *ends[:-1]], last=last)


def _by_the_clock(days: list[datetime], labels: Labels, step: float, zone: tzinfo | None) -> Labels:
    """Convert to clock times the hours of a clock-change day that are numbered consecutively to 23 or 25."""
    starts: list[datetime] = []
    for day, rows in groupby(zip(days, labels.starts), key=lambda row: row[0]):
        of_day = [start for _, start in rows]
        length = _day_length(day, zone)
        if zone and length != 24 and of_day == [_after(day, length - n * step) for n in range(len(of_day), 0, -1)]:
            of_day = [(in_zone(day, zone) + (start - day)).astimezone(zone).replace(tzinfo=None) for start in of_day]
        starts += of_day
    return labels._replace(starts=starts)


def from_hours(days: list[datetime], hours: list[float], ending: bool | None, context: Context) -> Labels:
    """Read hour numbers. By default they are hours ending if there is no 0 and they begin at 1 or reach 24."""
    if max(hours) >= 100 and all(hour % 5 == 0 and hour % 100 < 60 and hour <= 2400 for hour in hours):
        hours = [hour // 100 + hour % 100 / 60 for hour in hours]  # 0000, 0030, 0100
    elif max(hours) > 25:
        return from_periods(days, hours, context)
    stamps = [_after(day, hour) for day, hour in zip(days, hours)]
    step = usual([gap for pair in pairwise(stamps) if (gap := hours_between(*pair)) > 0] or [1.0])
    if ending is None and step == 1 and context.hours not in (None, 1, [1] * len(hours)):
        return from_periods(days, hours, context)  # the case gives the lengths, so the hours only count the periods
    if ending is None:
        ending = min(hours) > 0 and (max(hours) >= 24 or min(hours) == step <= 1)
    return _by_the_clock(days, from_ends(stamps, context.zone) if ending else Labels(stamps), step, context.zone)


def _step_of_periods(days: list[datetime], places: list[float], zone: tzinfo | None) -> float:
    """Return the length of a day over its number of periods. At most 25 periods on a single day last an hour each."""
    counts = {
        day: max(place for _, place in rows) + 1 for day, rows in groupby(zip(days, places), key=lambda row: row[0])
    }
    most = max(counts.values())
    if len(counts) == 1 and most <= 25:
        return 1.0
    steps = (_day_length(day, zone) / count for day, count in counts.items() if count > 0.9 * most)
    if fitting := [step for step in steps if (step if step > 1 else round(1 / step, 9)).is_integer()]:
        return usual(fitting)
    if fitting := [step for step in (1.0, 0.5, 0.25) if most * step in (23, 25)]:
        return fitting[0]
    raise BadTime(0, f"{most:g} periods do not divide a day evenly, so their length is unknown; give `hours`")


def from_periods(days: list[datetime], counts: list[float], context: Context) -> Labels:
    """Periods numbered from 0 or 1 within each day, or straight through all days."""
    first = 0 if min(counts) == 0 else 1
    places = [count - first for count in counts]
    if all(later - earlier == 1 for earlier, later in pairwise(counts)):
        for index in range(1, len(places)):
            places[index] = places[index - 1] + 1 if days[index] == days[index - 1] else 0
    given = context.hours if isinstance(context.hours, list) else [context.hours] * len(days) if context.hours else []
    if len(set(given)) > 1 and len(given) == len(days):
        starts = [_after(days[0], places[0] * given[0])]
        for index in range(1, len(days)):
            steps = places[index] - places[index - 1]
            same_day = days[index] == days[index - 1]
            starts.append(_after(starts[-1], steps * given[index - 1]) if same_day else days[index])
        return Labels(starts)
    step = given[0] if given else _step_of_periods(days, places, context.zone)
    labels = Labels([_after(day, place * step) for day, place in zip(days, places)], last=step)
    return _by_the_clock(days, labels, step, context.zone)


def are_hours_of_the_day(counts: list[float]) -> bool:
    """Whether numbers with no date are times (0, 6, 12 or 22, 23, 0), rather than a count of the rows."""
    steps = {round((later - earlier) % 24, 6) for earlier, later in pairwise(counts)}
    is_count = all(later - earlier == 1 for earlier, later in pairwise(counts))
    return len(counts) > 2 and not is_count and len(steps) == 1 and 0 < min(steps) <= 12
