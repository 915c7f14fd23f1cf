"""A series with longer steps than the case: each value holds over its own interval."""

from bisect import bisect_right
from datetime import datetime, timedelta
from itertools import pairwise

from hydrothermal.data.times.axis import Axis, by_months
from hydrothermal.data.times.stamps import HOUR, BadTime, shown

_SLACK = timedelta(seconds=4)


def _ends(axis: Axis) -> list[datetime]:
    """The end of each row's interval. A row before a gap lasts the usual step, so that a missing row is not filled."""
    starts = axis.instants
    lengths = axis.lengths or [24.0 if axis.is_whole_days else 0.0]
    if len(axis.hours) == len(axis) or len(axis) == 1 or by_months(axis.stamps):
        return [*starts[1:], starts[-1] + lengths[-1] * HOUR]
    by_clock = [later - earlier for earlier, later in pairwise(stamp.replace(tzinfo=None) for stamp in axis.stamps)]
    step, clock_step = min(axis.hours), min(by_clock)
    ends = [
        later if gap == clock_step else earlier + step * HOUR
        for (earlier, later), gap in zip(pairwise(starts), by_clock)
    ]
    return [*ends, starts[-1] + (axis.likely_last or step) * HOUR]


def rows_held(axis: Axis, edges: list[datetime]) -> list[int]:
    """For each period between two `edges`, the row whose interval contains it, or a BadTime."""
    starts, ends, rows = axis.instants, _ends(axis), []
    for period, (begin, end) in enumerate(pairwise(edges), 1):
        row = bisect_right(starts, begin + _SLACK) - 1
        if row < 0 or begin + _SLACK >= ends[row]:
            span = f"runs from {shown(axis.stamps[0])} to {shown(axis.stamps[-1])}"
            lacking = "the case's start" if period == 1 else f"period {period} of the case's {len(edges) - 1}"
            raise BadTime(
                max(row, 0),
                f"{span} and lacks {lacking}, {shown(begin)}; add the missing rows, or change `start` and `periods`",
            )
        if end - _SLACK > ends[row]:
            raise BadTime(
                row,
                f"the row of {shown(axis.stamps[row])} ends within the case's period {period}, which begins at "
                f"{shown(begin)}; give each value for whole periods",
            )
        rows.append(row)
    return rows
