"""Cells that name a period by both its ends, such as `00:00-01:00`, `0–1` or `2026-05-01 23:00 - 24:00`."""

import operator
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from hydrothermal.data.errors import CaseWarning, brief
from hydrothermal.data.times import stamps
from hydrothermal.data.times.stamps import DAY, HOUR, NO_DATE, BadTime, Notation

_BETWEEN = re.compile(r" ?(?:-+>?|/|~|→|\.{2,3}) ?| (?:to|bis|à|a) ", re.IGNORECASE)
_ANY_ORDER = Notation("dmy"), Notation("mdy")
_MAY_BE_OFFSET = re.compile(r"(.*:\d\d(?:\.\d+)?) ?-(0\d|1[0-2])(?::?([03]0))?")


def _side(text: str) -> str:
    """Within a range, a bare `6` or `0600` is a time of day."""
    if match := re.fullmatch(r"(\d\d?)|([01]\d|2[0-4])([0-5]\d)|(\d\d?)\.(\d\d)", text):
        return f"{match[1] or match[2] or match[4]}:{match[3] or match[5] or '00'}"
    return text


def reading(cell: Any) -> datetime | None:
    """The cell as a stamp, with day and month in whichever order fits."""
    for notation in _ANY_ORDER:
        with suppress(ValueError, OverflowError):
            return stamps.read_stamp(cell, notation)
    return None


def split(cell: Any) -> tuple[str, str] | None:
    """The two ends of a cell that can be read as a range."""
    if not isinstance(cell, str) or not re.search(r"\d", text := stamps.tidy(cell)):
        return None
    if not _MAY_BE_OFFSET.fullmatch(text) and (whole := reading(text)) and not _is_west(whole):
        return None
    for between in reversed(list(_BETWEEN.finditer(text))):
        first, second = _side(text[: between.start()]), _side(text[between.end() :])
        if (end := reading(second)) and (start := reading(first)) and stamps.is_dated(start) >= stamps.is_dated(end):
            return first, second
    return None


def _is_west(stamp: datetime) -> bool:
    return (stamp.utcoffset() or timedelta()) < timedelta()


def _are_offsets(cells: Sequence[Any]) -> bool:
    """Whether the `-01:00` in cells like `00:00-01:00` is an offset from UTC, which only the whole column shows.

    An offset stays the same, but for the hour by which the clocks change. The end of a range moves on with its start.
    """
    texts = [stamps.tidy(cell) for cell in cells if isinstance(cell, str)]
    matches = [_MAY_BE_OFFSET.fullmatch(text) for text in texts]
    if others := [text for text, match in zip(texts, matches) if not match]:
        known = filter(None, map(reading, others[:50]))
        has_offsets = any(at.tzinfo or stamps.is_dated(at) for at in known) or any("T" in text for text in texts)
        return has_offsets and not any(map(split, others[:50]))
    pairs = [(reading(m[1]), timedelta(hours=int(m[2]), minutes=int(m[3] or 0))) for m in matches if m]
    heads = [head - stamps.midnight(head) for head, _ in pairs if head and not head.tzinfo]
    tails = [tail for _, tail in pairs]
    if len(heads) < len(pairs):
        return False
    if all(re.search(r":\d\d:\d\d(\.\d+)? ?-\d\d:?\d\d$", text) for text in texts):
        return True
    dated, could_be_ranges = stamps.is_dated(pairs[0][0] or NO_DATE), all(map(operator.lt, heads, tails))
    if len(pairs) == 1 and dated and could_be_ranges and "T" not in texts[0]:
        message = f"{texts[0]!r} is read as a time with its offset from UTC; for a range, put spaces around the dash"
        warnings.warn(message, CaseWarning, stacklevel=2)
    if len(set(tails)) == 1:
        return dated or (len(set(heads)) > 1 and not could_be_ranges)
    if all(tail == head for tail, head in zip(tails, heads[1:])):
        return False
    if dated and 4 * sum(earlier != later for earlier, later in pairwise(tails)) < len(tails):
        return True
    return max(tails) - min(tails) == HOUR and len({tail - head for head, tail in zip(heads, tails)}) > 1


def are_ranges(cells: Sequence[Any]) -> bool:
    return any(map(split, cells[:3])) and not _are_offsets(cells)


def read_ranges(cells: Sequence[Any], notation: Notation) -> tuple[list[datetime], list[datetime]] | None:
    """The starts and ends of a column of ranges, or None for any other column."""
    if not are_ranges(cells):
        return None
    sides = []
    for index, cell in enumerate(cells):
        if (both := split(cell)) is None:
            what = "is blank" if cell is None else f"{brief(cell)} is not a range of time, as other rows are"
            raise BadTime(index, f"{what}; write one like 00:00-01:00")
        sides.append(both)
    notation = notation.shown_by(side for both in sides for side in both)
    starts = stamps.read_stamps([first for first, _ in sides], notation)
    return starts, read_ends(starts, [second for _, second in sides], notation)


def read_ends(starts: Sequence[datetime], cells: Sequence[Any], notation: Notation) -> list[datetime]:
    """Read the ends of ranges. An end with no date takes that of its start.

    An end such as 00:59, or the last day of a week, is inclusive.
    """
    ends = []
    notation = notation.shown_by(cells)
    for index, (start, cell) in enumerate(zip(starts, cells)):
        try:
            (end,) = stamps.read_stamps([cell], notation)
        except BadTime as error:
            raise BadTime(index, str(error)) from None
        if not stamps.is_dated(end) and not isinstance(cell, timedelta):
            end = (stamps.midnight(start) + (end.replace(tzinfo=None) - NO_DATE)).replace(tzinfo=end.tzinfo)
        if end.tzinfo and not start.tzinfo:
            raise BadTime(
                index, "its end has an offset from UTC and its start has none; give it to both, or to neither"
            )
        if end.second == 59 and start.second == 0:
            end = end.replace(microsecond=0) + timedelta(seconds=1)
        elif end.minute % 5 == 4 and start.minute % 5 == 0:
            end += timedelta(minutes=1)
        ends.append(end.replace(tzinfo=end.tzinfo or start.tzinfo))
    rows = list(zip(starts, ends))
    whole_days = all(stamps.is_dated(end) and stamps.midnight(end) == end for end in ends)
    if whole_days and len(rows) > 1 and all(later - end == DAY for (_, end), (later, _) in pairwise(rows)):
        return [end + DAY for end in ends]
    return ends
