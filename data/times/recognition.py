"""Which columns tell the time. Their values decide, so the headers may be in any language, or missing.

A header only settles what values cannot: that a single column holds ends, and which of two columns is in UTC.
"""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise, permutations
from typing import Any, NamedTuple

from hydrothermal.data.errors import CaseWarning
from hydrothermal.data.times import numbered, ranges, roles, stamps
from hydrothermal.data.times.roles import Column, role_of, says_end, starts_in
from hydrothermal.data.times.stamps import DAY, Notation
from hydrothermal.data.times.zones import zone_of

_SAMPLE = 9
"""About this many cells are parsed to recognise a column, so that a long table is quick to read."""
_NUMBER = re.compile(r"[-+−]?\d*[.,]?\d+(?:[eE][-+]?\d+)?")
_RESEMBLES_TIME = re.compile(
    r"(?<![\d:])\d\d?:[0-5]\d(?!\d)|(?<![\d.])(?:\d{4}([./-])\d\d?\1\d\d?|\d\d?([./-])\d\d?\2(?:\d\d){1,2})(?![\d.,])"
    r"|\d\W{0,2}[^\W\d_]{3,}\W{1,2}(?:19|20)\d\d\b|\b(?:19|20)\d\d-?[WQM]\d"
)
_DELIVERY = re.compile("deliver|liefer|livraison|entrega|consegna|lever|oper", re.IGNORECASE)


class Found(NamedTuple):
    """`labels` are the keys of all columns that hold times, also of those that only repeat another."""

    by_role: dict[str, Column]
    labels: set[Any]


class _Read(NamedTuple):
    """`starts` are clock times, and are empty if a cell cannot be read."""

    column: Column
    starts: list[datetime]

    @property
    def are_dates(self) -> bool:
        return bool(self.starts) and all(start.time() == time() for start in self.starts)

    @property
    def tells_rows_apart(self) -> bool:
        return not self.are_dates or len(set(self.starts)) == len(self.starts)


def resembles_time(cell: Any) -> bool:
    """Whether a text has the shape of a date or a time, though perhaps in a form that cannot be read."""
    return isinstance(cell, str) and bool(_RESEMBLES_TIME.search(cell[:200]))


def _kind_of_numbers(filled: list[Any]) -> str | None:
    """Bare numbers are times only as `20260514`, as `06.15`, or as evenly spaced Unix or spreadsheet times."""
    if all(isinstance(cell, str) and re.fullmatch(r"(?:[01]\d|2[0-4])\.[0-5][05]", cell) for cell in filled):
        return "clock" if any(cell.startswith("0") for cell in filled) else None
    if all(stamps.COMPACT.fullmatch(str(cell)) for cell in filled):
        return "dated" if all(map(ranges.reading, filled[:_SAMPLE])) else None
    if not all(stamps.SERIAL.fullmatch(str(cell)) or stamps.UNIX.fullmatch(str(cell)) for cell in filled):
        return None
    distinct = sorted(set(starts_in(filled, Notation()) or ()))
    steps = Counter(round((later - earlier) / timedelta(minutes=1)) for earlier, later in pairwise(distinct))
    if len(distinct) < (2 if len(filled) >= 24 else 4):
        return None
    ((step, count),) = steps.most_common(1)
    return "dated" if step and 1440 % step == 0 and count >= 0.9 * steps.total() else None


def kind_of(cells: Sequence[Any]) -> str | None:
    """Classify a column as `dated`, `clock` or `unreadable` by the majority of a sample, or return None."""
    filled = [cell for cell in cells if cell is not None]
    sample = filled[:: max(1, len(filled) // _SAMPLE)]
    if not (others := [cell for cell in sample if not _NUMBER.fullmatch(str(cell)[:100])]):
        return _kind_of_numbers(filled) if filled else None
    if 2 * len(times := [cell for cell in others if roles.is_time(cell)]) > len(sample):
        return "dated" if roles.has_date(Column(None, "", times)) else "clock"
    return "unreadable" if 2 * sum(map(resembles_time, others)) > len(sample) else None


def _ends(first: _Read, second: _Read) -> bool:
    """Whether the second column holds, in most rows, the start that follows the first column's."""
    if not (first.starts and second.starts) or (zone_of(first.column) is UTC) != (zone_of(second.column) is UTC):
        return False
    following = dict(pairwise(sorted(set(first.starts))))
    pairs = [(following[start], end) for start, end in zip(first.starts, second.starts) if start in following]
    slack = DAY if first.are_dates and second.are_dates else timedelta(minutes=1)  # an end may be inclusive
    hits = sum(timedelta() <= later - end <= slack for later, end in pairs)
    return 2 * hits > len(pairs) if pairs else len(first.starts) == 1 and first.starts[0] < second.starts[0]


def _start_and_end(pool: list[_Read]) -> tuple[_Read | None, _Read | None]:
    """Of several columns of one kind, those with the periods' starts and ends."""
    named_ends = [one for one in pool if says_end(one.column.header)]
    others = [one for one in pool if one not in named_ends]
    pair = next(((first, second) for first, second in permutations(others, 2) if _ends(first, second)), None)
    if pair and not named_ends:
        return pair
    others.sort(key=_preference)
    start, end = next(iter(others), None), next(iter(named_ends), None)
    if start and (rivals := [o for o in others if o.starts != start.starts and _preference(o) == _preference(start)]):
        warnings.warn(
            f"the columns {start.column.header!r} and {rivals[0].column.header!r} hold different times, and the first "
            "is used; to use the other, name it `time`",
            CaseWarning,
            stacklevel=2,
        )
    if start and end and not role_of(end.column.header) and not _ends(start, end):
        return start, None
    return start, end


def _preference(one: _Read) -> tuple[bool, int, bool, bool]:
    header = one.column.header
    return not role_of(header), -len(set(one.starts)), not _DELIVERY.search(header), not one.are_dates


def _take_stamps(found: dict[str, Column], pool: list[_Read]) -> None:
    """Columns with a date that tell the rows apart. One in UTC beside a local one gives the offsets."""
    in_utc = [one for one in pool if zone_of(one.column) is UTC]
    local = [one for one in pool if one not in in_utc]
    start, end = _start_and_end(local or in_utc)
    for role in ("time", "date", "end"):
        if any(one.column is found.get(role) for one in pool):
            del found[role]
    if start:
        found["date" if start.are_dates else "time"] = start.column
    if end and not (start and start.are_dates and "time" in found):
        found["end"] = end.column
    counterpart = _start_and_end(in_utc)[0 if start else 1] if local else None
    pairs = list(zip(in_local.starts, counterpart.starts)) if counterpart and (in_local := start or end) else []
    if counterpart and pairs and all(abs(clock - utc) <= timedelta(hours=14) for clock, utc in pairs):
        found["utc"] = counterpart.column


def _take_clocks(found: dict[str, Column], pool: list[_Read]) -> None:
    local = [one for one in pool if zone_of(one.column) is not UTC]
    start, end = _start_and_end(local or pool)
    if start:
        found["time"] = start.column
    if end:
        found["end"] = end.column


def _is_constant(column: Column) -> bool:
    return len(column.cells) > 1 and len({str(cell) for cell in column.cells}) == 1


def recognise(columns: Sequence[Column], notation: Notation) -> Found:
    """Find the time columns among `columns`, which are all those that the caller does not read as values."""
    found = roles.by_header(columns)
    labels = {column.key for column in columns if role_of(column.header)}
    kinds = [(column, kind_of(column.cells)) for column in columns]
    timed = [(column, kind) for column, kind in kinds if kind]
    if len(timed) > 1 or any(not role_of(column.header) for column, _ in timed):
        _take_by_value(found, labels, timed, notation)
    spare = [column for column, kind in kinds if not kind]
    labels |= numbered.complete(found, spare, notation)
    return Found(found, labels)


def _take_by_value(
    found: dict[str, Column], labels: set[Any], timed: list[tuple[Column, str]], notation: Notation
) -> None:
    pools: dict[str, list[_Read]] = {"dated": [], "clock": [], "unreadable": []}
    for column, kind in timed:
        starts = starts_in(roles.filled_down(column.cells), notation) or []
        one = _Read(column, [start.replace(tzinfo=None) for start in starts])
        # The same time in every row is a length, or the moment of publication. The same date is the rows' day.
        if role_of(column.header) or not _is_constant(column) or (kind == "dated" and one.are_dates):
            pools[kind].append(one)
    labels.update(one.column.key for one in pools["dated"] + pools["clock"])
    full = [one for one in pools["dated"] if one.tells_rows_apart]
    days = [one for one in pools["dated"] if not one.tells_rows_apart]
    if full and not (days and pools["clock"] and all(len(set(one.starts)) < len(one.starts) / 2 for one in full)):
        _take_stamps(found, full)
        if not all(one.are_dates for one in full) and ("time" in found or not pools["clock"]):
            return
    elif days:
        starting = [one for one in days if not says_end(one.column.header)] or days
        starting = [one for one in starting if not any(_is_end_date(other, one) for other in starting)]
        found["date"] = (_start_and_end(starting)[0] or starting[0]).column
    _take_clocks(found, pools["clock"])
    for one in pools["unreadable"] if not pools["dated"] else ():
        if (role := "date" if "time" in found else "time") not in found:  # reading it says what is wrong with it
            found[role] = one.column
            labels.add(one.column.key)


def _is_end_date(first: _Read, second: _Read) -> bool:
    """The date on which a period ends differs from its start's only in the last period of a day."""
    later = [end - start for start, end in zip(first.starts, second.starts) if end != start]
    return set(later) == {DAY} and 2 * len(later) <= len(first.starts)
