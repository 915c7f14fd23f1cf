"""Columns of whole numbers that are part of the time: year, month and day, or the hour or period beside a date.

Any column may hold such numbers, so they count as time only where they tell apart rows that nothing else does.
"""

from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import Any, NamedTuple

from hydrothermal.data.times import counts, roles
from hydrothermal.data.times.axis import usual
from hydrothermal.data.times.roles import HOURS, Column, role_of
from hydrothermal.data.times.stamps import Notation

_WITHIN_DAY = (*HOURS, "number", "period")
_MOST_CANDIDATES = 12
"""Columns are tried in pairs, so their number is limited to keep a wide table quick to read."""


class _Whole(NamedTuple):
    column: Column
    numbers: list[int]

    def within(self, low: int, high: int) -> bool:
        return low <= min(self.numbers) and max(self.numbers) <= high

    @property
    def counts_rows(self) -> bool:
        return all(later - earlier == 1 for earlier, later in pairwise(self.numbers))


def _whole(column: Column) -> _Whole | None:
    numbers = []
    for cell in column.cells:
        if (count := counts.count_in(cell)) is None or count % 1:
            return None
        numbers.append(int(count))
    return _Whole(column, numbers) if numbers else None


def _tell_apart(*parts: Sequence[Any]) -> bool:
    """Whether the columns identify each row, apart from the hour that is repeated when the clocks go back."""
    return len(set(zip(*parts))) >= 0.95 * len(parts[0])


def _is_place_in_day(one: _Whole) -> bool:
    """Whether the numbers are hours, periods counted from the start of the day, or times such as 0630."""
    distinct = sorted(set(one.numbers))
    if len(distinct) < 2:
        return False
    steps = [later - earlier for earlier, later in pairwise(distinct)]
    is_even = 2 * steps.count(int(usual(steps))) > len(steps)
    are_clock_times = 100 <= distinct[-1] <= 2400 and all(n % 5 == 0 and n % 100 < 60 for n in distinct)
    is_hour = distinct[-1] <= 25
    return is_even and (is_hour or (distinct[0] <= 1 == usual(steps)) or (are_clock_times and distinct[0] <= 100))


def _part_of_hour(one: _Whole) -> str | None:
    distinct = sorted(set(one.numbers))
    if len(distinct) not in (2, 4, 6, 12):
        return None
    if distinct == list(range(0, 60, 60 // len(distinct))):
        return "minute"
    return "part" if distinct == list(range(1, len(distinct) + 1)) else None


def _role(one: _Whole, days: Sequence[Any]) -> str:
    if roles.says_end(one.column.header):
        return "ending"
    distinct = sorted(set(one.numbers))
    fills_days = len(set(days)) > 1 and len(set(days)) * len(distinct) == len(days)
    is_count = distinct[0] <= 1 and distinct[-1] - distinct[0] + 1 == len(distinct)
    return "period" if fills_days and is_count and len(distinct) < 23 else "hour"


def _within_day(days: Sequence[Any], found: dict[str, Column], wholes: list[_Whole]) -> dict[str, Column] | None:
    """The columns that tell apart the rows of each day. A count of the file's rows is the last choice."""
    known = {found[role].key: role for role in _WITHIN_DAY if role in found}
    places = [one for one in wholes if one.column.key in known or _is_place_in_day(one)][:_MOST_CANDIDATES]
    parts = [one for one in wholes if _part_of_hour(one)][:_MOST_CANDIDATES]
    choices: list[tuple[_Whole, _Whole | None]] = [(one, None) for one in places if _tell_apart(days, one.numbers)]
    choices += [
        (hour, part)
        for hour in places
        if hour.within(0, 25) and not _tell_apart(days, hour.numbers)
        for part in parts
        if _tell_apart(days, hour.numbers, part.numbers)
    ]
    if not choices:
        return None

    def preference(choice: tuple[_Whole, _Whole | None]) -> tuple[bool, ...]:
        one, header = choice[0], choice[0].column.header
        is_index = not header or header.lower().startswith(("unnamed", "index"))
        return is_index, one.column.key not in known, min(one.numbers) > 1, one.counts_rows, roles.says_end(header)

    place, part = min(choices, key=preference)
    if part is None:
        return {known.get(place.column.key) or _role(place, days): place.column}
    role = known.get(place.column.key) or ("ending" if roles.says_end(place.column.header) else "hour")
    return {role: place.column, _part_of_hour(part) or "": part.column}


def _date_parts(wholes: list[_Whole], order: list[Any]) -> list[tuple[list[_Whole], list[str]]]:
    """Neighbouring columns that can be a year, a month and a day, with the dates that they give as text."""
    found = []
    for first, second, third in zip(wholes, wholes[1:], wholes[2:]):
        if order.index(third.column.key) - order.index(first.column.key) != 2:
            continue
        rows = zip(first.numbers, second.numbers, third.numbers)
        if first.within(1900, 2200) and second.within(1, 12) and third.within(1, 31):
            found.append(([first, second, third], ["{}-{:02}-{:02}".format(*row) for row in rows]))
        elif third.within(1900, 2200) and first.within(1, 31) and second.within(1, 31):
            found.append(([first, second, third], ["{}/{}/{}".format(*row) for row in rows]))
    months = [one for one in wholes if one.within(190001, 220012) and all(0 < n % 100 <= 12 for n in one.numbers)]
    for month, day in permutations(wholes[:_MOST_CANDIDATES], 2) if months else ():
        if month in months and roles.words_of(day.column.header) in (["day"], ["dia"], ["día"], ["tag"], ["jour"]):
            dates = [f"{n // 100}-{n % 100:02}-{of_month:02}" for n, of_month in zip(month.numbers, day.numbers)]
            found.append(([month, day], dates))
    return found


def complete(found: dict[str, Column], spare: list[Column], notation: Notation) -> set[Any]:
    """Add the roles that `found` lacks from the `spare` columns, and return the keys of those that were taken."""
    if all(role_of(column.header) for column in spare) and not {"hour", "period"} <= found.keys():
        return set()
    has_clock = any(role in found and not roles.has_date(found[role]) for role in ("time", "end"))
    dated = next(
        (found[role] for role in ("date", "time", "end") if role in found and roles.has_date(found[role])), None
    )
    if dated and (has_clock or _tell_apart(list(map(str, roles.filled_down(dated.cells))))):
        return set()
    wholes, taken = [one for column in spare if (one := _whole(column))], set()
    days: Sequence[Any] = []
    if dated:
        days = roles.starts_in(roles.filled_down(dated.cells), notation) or []
    elif {"year", "month", "day"} <= found.keys():
        days = list(zip(*(map(str, roles.filled_down(found[part].cells)) for part in ("year", "month", "day"))))
        wholes = [one for one in wholes if role_of(one.column.header) not in ("year", "month", "day")]
    else:
        for parts, dates in _date_parts(wholes, [column.key for column in spare]):
            rest = [one for one in wholes if one not in parts]
            if has_clock or (len(dates) > 1 and _tell_apart(dates)) or _within_day(dates, found, rest):
                found["date"], days, wholes = parts[0].column._replace(cells=dates), dates, rest
                taken = {part.column.key for part in parts}
                break
    if days and not has_clock and not _tell_apart(days) and (within := _within_day(days, found, wholes)):
        for role in _WITHIN_DAY:
            found.pop(role, None)
        found |= within
        taken |= {column.key for column in within.values()}
    return taken
