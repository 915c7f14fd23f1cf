"""The periods that a column of times describes. Every check of order, repeats, gaps and holes is made here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from hydrothermal.data.times.stamps import DAY, HOUR, NO_DATE, BadTime, Notation, is_dated, midnight, shown

_LONGEST_STEP_PAST_MIDNIGHT = 12 * HOUR


@dataclass(frozen=True)
class Context:
    """What the case and the source say about the times to be read."""

    notation: Notation = field(default_factory=Notation)
    zone: tzinfo | None = None
    start: datetime | None = None
    hours: float | list[float] | None = None


class Labels(NamedTuple):
    """The rows' times as written. `ends` come from ranges; `last` is the last period's length, if implied."""

    starts: list[datetime]
    ends: list[datetime] | None = None
    last: float | None = None
    elapsed: bool = False
    """Whether times with no date count from the case's start, and not from midnight."""


@dataclass(frozen=True)
class Axis:
    """`instants` are the `stamps` in a form that can be subtracted. Only ranges give `hours` a last entry."""

    stamps: list[datetime]
    instants: list[datetime]
    hours: list[float]
    likely_last: float | None = None
    elapsed: bool = False
    has_own_date: bool = True

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def is_whole_days(self) -> bool:
        """Whether the stamps are dates, with no time of day and no offset from UTC."""
        return all(stamp.tzinfo is None and is_dated(stamp) and stamp == midnight(stamp) for stamp in self.stamps)

    @property
    def lengths(self) -> list[float]:
        """Every period's length. By default the last equals the one before. Empty if there is only a single stamp."""
        if len(self.hours) == len(self):
            return self.hours
        return [*self.hours, *([self.likely_last] if self.likely_last else self.hours[-1:])]


class SkippedTime(BadTime):
    """A clock time that does not exist, because the clocks go forward."""


def usual(steps: Sequence[float]) -> float:
    """Return the most common step, or the shortest of several that are equally common."""
    counts = Counter(steps)
    return min(counts, key=lambda step: (-counts[step], step))


def hours_between(earlier: datetime, later: datetime) -> float:
    return (later - earlier) / HOUR


def in_zone(stamp: datetime, zone: tzinfo, fold: int = 0) -> datetime:
    """The instant at which the zone's clocks show the stamp."""
    return stamp.replace(tzinfo=zone, fold=fold).astimezone(UTC)


def localised(stamps: list[datetime], zone: tzinfo) -> list[datetime]:
    """Convert clock times to instants. A repeated hour means its second occurrence once the first has passed."""
    instants = list[datetime]()
    for index, stamp in enumerate(stamps):
        first = in_zone(stamp, zone)
        if first.astimezone(zone).replace(tzinfo=None) != stamp:
            raise SkippedTime(index, f"{stamp} does not exist in {zone}, where the clocks skip it; remove the row")
        instants.append(in_zone(stamp, zone, 1) if instants and first <= instants[-1] else first)
    return instants


def days_passed(starts: list[datetime], ends: list[datetime] | None = None, clocks_change: bool = False) -> list[int]:
    """Count how often times of day pass midnight. Any other backward step means that rows are out of order."""
    days, seen = [0], {starts[0].time()}
    for index, (earlier, later) in enumerate(pairwise(starts), 1):
        follows_range = ends is not None and ends[index - 1].time() == later.time()
        set_back = clocks_change and earlier - later < HOUR
        passes = (later < earlier and not set_back) or (later == earlier and follows_range and not clocks_change)
        days.append(days[-1] + passes)
        is_new_on_a_later_day = later + days[-1] * DAY >= starts[0] + DAY and later.time() not in seen
        too_long = passes and later + DAY - earlier > _LONGEST_STEP_PAST_MIDNIGHT
        if not follows_range and (too_long or (days[-1] and is_new_on_a_later_day and not clocks_change)):
            at = max(i for i in range(1, index + 1) if days[i] > days[i - 1])
            raise BadTime(
                at,
                f"{shown(starts[at])} is not later than the row above, {shown(starts[at - 1])}; sort the rows, or if "
                "they pass midnight, give their dates",
            )
        seen.add(later.time())
    return days


def _on_a_calendar(labels: Labels, context: Context) -> Labels:
    """Times of day counted on past midnight, and put on the day of the case's start if it has one."""
    origin, zone, changes = NO_DATE, labels.starts[0].tzinfo, False
    if context.start and not labels.elapsed:
        start = context.start.astimezone(context.zone) if context.zone and context.start.tzinfo else context.start
        origin, zone = midnight(start), zone or (None if context.zone else start.tzinfo)
        changes = bool(context.zone) and origin.replace(tzinfo=context.zone).utcoffset() != (
            (origin + 2 * DAY).replace(tzinfo=context.zone).utcoffset()
        )
    shifts = [origin - NO_DATE + day * DAY for day in days_passed(labels.starts, labels.ends, changes)]

    def moved(stamps: list[datetime]) -> list[datetime]:
        return [(stamp + shift).replace(tzinfo=stamp.tzinfo or zone) for stamp, shift in zip(stamps, shifts)]

    return labels._replace(starts=moved(labels.starts), ends=labels.ends and moved(labels.ends))


def _range_lengths(start: datetime, instant: datetime, end: datetime, zone: tzinfo | None) -> list[float]:
    """List the possible lengths of a range, likeliest first. At a clock change, its end may be in either offset."""
    ends = [end, end + DAY] if end <= start < end + DAY else [end]
    lengths = [hours_between(start, at) for at in ends]
    if zone:
        local = [hours_between(instant, in_zone(at, zone, fold)) for at in ends for fold in (0, 1)]
        lengths = lengths + local if 0 < lengths[0] <= 1 else local + lengths
    return [length for length in lengths if length > 0]


def _closed(labels: Labels, instants: list[datetime], gaps: list[float], zone: tzinfo | None) -> list[float]:
    """The lengths of ranges, each of which must end where the next begins."""
    lengths: list[float] = []
    for index, (start, instant, end) in enumerate(zip(labels.starts, instants, labels.ends or ())):
        if not (lengths := _range_lengths(start, instant, end, zone)):
            raise BadTime(index, f"ends at {shown(end)}, before it begins")
        if index < len(gaps) and gaps[index] not in lengths:
            wrong = "leaves a gap" if gaps[index] > lengths[0] else "overlaps"
            raise BadTime(
                index + 1,
                f"{wrong}: it begins at {shown(labels.starts[index + 1])} and the row above ends at {shown(end)}; "
                "let each period begin where the one before ends, or if the clocks change, set `timezone`",
            )
    return [*gaps, lengths[0]]


def _next_month(stamp: datetime) -> datetime | None:
    return stamp.replace(year=stamp.year + stamp.month // 12, month=stamp.month % 12 + 1) if stamp.day <= 28 else None


def by_months(stamps: list[datetime]) -> bool:
    clocks = [stamp.replace(tzinfo=None) for stamp in stamps]
    is_enough = len(clocks) > 2 or (len(clocks) == 2 and clocks[0].day == 1)
    return is_enough and all(_next_month(earlier) == later for earlier, later in pairwise(clocks))


def _last_by_calendar(stamps: list[datetime], instants: list[datetime], zone: tzinfo | None) -> float | None:
    """The length of the last period, if the stamps go by months, by days, or evenly by a clock that changes."""
    clocks = [stamp.replace(tzinfo=None) for stamp in stamps]
    steps = {later - earlier for earlier, later in pairwise(clocks)}
    is_uneven = len({later - earlier for earlier, later in pairwise(instants)}) > 1
    if by_months(stamps):
        end = _next_month(clocks[-1]) or clocks[-1]
    elif len(steps) == 1 and min(steps) > HOUR and (is_uneven or not min(steps) % DAY):
        end = clocks[-1] + min(steps)
    else:
        return None
    if zone and instants[-1].tzinfo and instants[-1].astimezone(zone).replace(tzinfo=None) == clocks[-1]:
        return hours_between(instants[-1], in_zone(end, zone))
    return hours_between(clocks[-1], end)


def axis_of(labels: Labels, context: Context) -> Axis:
    """Return the validated periods, or raise BadTime for the first faulty row."""
    has_own_date = is_dated(labels.starts[0])
    labels = labels if has_own_date else _on_a_calendar(labels, context)
    stamps = labels.starts
    zone = context.zone if is_dated(stamps[0]) and stamps[0].tzinfo is None else None
    instants = localised(stamps, zone) if zone else stamps
    gaps = [hours_between(earlier, later) for earlier, later in pairwise(instants)]
    for index, gap in enumerate(gaps, 1):
        if gap <= 0:
            fix = "sort the rows" if gap else "remove the repeat (of several areas, keep the rows of one)"
            raise BadTime(
                index,
                f"{shown(stamps[index])} is not later than the row above; {fix}, "
                "or if the clocks change, set `timezone`",
            )
    hours = gaps if labels.ends is None else _closed(labels, instants, gaps, zone)
    last = labels.last or _last_by_calendar(stamps, instants, context.zone)
    return Axis(stamps, instants, hours, last, labels.elapsed, has_own_date)


def offsets(axis: Axis) -> list[float]:
    return [(stamp.utcoffset() or timedelta()) / HOUR for stamp in axis.stamps]


def holes(axis: Axis) -> tuple[int, str] | None:
    """The first row and a warning, if a few periods differ from an otherwise even step.

    Steps that are even by the calendar, or that only grow towards the end of the horizon, are taken as meant.
    """
    gaps = axis.hours
    if len(gaps) == len(axis) or len(set(gaps)) < 2:
        return None
    step = usual(gaps)
    odd = [index for index, gap in enumerate(gaps) if gap != step]
    clocks = [stamp.replace(tzinfo=None) for stamp in axis.stamps]
    by_clock = {later - earlier for earlier, later in pairwise(clocks)}
    by_calendar = (len(by_clock) == 1 and min(by_clock) > timedelta(hours=1)) or by_months(axis.stamps)
    if by_calendar or len(gaps) - len(odd) < max(2, len(gaps) / 3) or (len(odd) > 2 and gaps == sorted(gaps)):
        return None
    if len(odd) == 1:
        rest, question = f"all others {step:g} h", "is a row missing"
    else:
        more = ", ".join(f"{gaps[i]:g} h from {shown(axis.stamps[i])}" for i in odd[1:4]) + ", ..." * (len(odd) > 4)
        rest, question = f"most others {step:g} h (but {more})", "are rows missing"
    return odd[0], f"lasts {gaps[odd[0]]:g} h and {rest}; {question}, or `timezone`? If it is meant, give `hours`"
