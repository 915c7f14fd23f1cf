"""The order of rows by time. Rows whose order cannot be told stay as they are, and reading them says why."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from hydrothermal.data.times.axis import days_passed
from hydrothermal.data.times.stamps import DAY, BadTime

_FEWEST_IN_A_SHIFTED_DAY = 12


def by_key(keys: Sequence[Any]) -> list[int]:
    """Order the rows by time. The file's direction decides between repeated times, as when the clocks go back."""
    rows = list(range(len(keys)))
    if len(set(keys)) == len(keys):
        return sorted(rows, key=keys.__getitem__)
    falls = sum((later < earlier) - (later > earlier) for earlier, later in pairwise(keys))
    return rows[::-1] if falls > 0 else rows


def _steps(clocks: Sequence[datetime]) -> set[timedelta]:
    return {(later - earlier) % DAY for earlier, later in pairwise(clocks)}


def runs_past_midnight(days: Sequence[Any], clocks: Sequence[datetime]) -> bool:
    """Whether evenly rising times keep their date past midnight, as on a gas day. Sorting them would be wrong."""
    wraps = any(a == b and later < earlier for (a, earlier), (b, later) in pairwise(zip(days, clocks)))
    steps = _steps(clocks)
    return wraps and len(clocks) >= _FEWEST_IN_A_SHIFTED_DAY and len(steps) == 1 and min(steps) < DAY / 2


def by_clock(clocks: list[datetime], ends: list[datetime] | None) -> list[int]:
    """Times with no date may pass midnight, so they are reordered only if that alone makes them an even series."""
    rows = list(range(len(clocks)))
    with suppress(BadTime):
        days_passed(clocks, ends)
        return rows
    if len(steps := _steps(clocks[::-1])) == 1 and timedelta() < min(steps) <= DAY / 2:
        return rows[::-1]
    is_even = len(set(clocks)) == len(clocks) and len(_steps(sorted(clocks))) == 1
    return by_key(clocks) if is_even else rows
