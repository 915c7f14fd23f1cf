"""A column of time stamps, and the horizon that it describes."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from hydrothermal.data import timeline
from hydrothermal.data.errors import brief

_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?:,? +(.+))?", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})(?:[T ] *(.+))?", re.ASCII)
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? *([AP]M)? *(?:(Z|UTC)|([+-]\d\d(?::?\d\d)?))?", re.I | re.A
)
_WORDED = ("%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_NO_DATE = date(1700, 1, 1)


class BadStamp(ValueError):
    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


class Horizon(NamedTuple):
    """`gaps` are the hours between stamps, one fewer than the periods. `start` is None for times of day alone."""

    start: datetime | None
    gaps: list[float]
    offsets: list[float] | None


def _at(day: date, clock: str | None) -> datetime:
    midnight = datetime.combine(day, time())
    if clock is None:
        return midnight
    if not (match := _CLOCK.fullmatch(clock.strip())):
        raise ValueError(clock)
    hour = int(match[1]) % 12 + 12 * (match[4].upper() == "PM") if match[4] else int(match[1])
    if hour > 24 or int(match[2]) > 59:
        raise ValueError(clock)
    moment = midnight + timedelta(hours=hour, minutes=int(match[2]), seconds=float(match[3] or 0))
    return moment.replace(
        tzinfo=UTC if match[5] else time.fromisoformat(f"00:00{match[6]}").tzinfo if match[6] else None
    )


def _date_order(cells: Sequence[Any], given: str | None) -> str | None:
    """Day or month first: as given, or as a number above 12 shows. Dates with dots have the day first."""
    matches = [match for cell in cells if isinstance(cell, str) and (match := _NUMERIC_DATE.fullmatch(cell))]
    shown = (
        "dmy" if int(m[1]) > 12 or m[2] == "." else "mdy"
        for m in matches
        if max(int(m[1]), int(m[3])) > 12 or m[2] == "."
    )
    return given or next(shown, None)


def _read(cell: Any, order: str | None) -> datetime:
    if isinstance(cell, datetime):
        moment = cell.to_pydatetime() if hasattr(cell, "to_pydatetime") else cell
        if abs(moment.microsecond - 500_000) > 495_000:  # a spreadsheet's fraction of a day misses the second
            moment += timedelta(microseconds=(10**6 if moment.microsecond > 500_000 else 0) - moment.microsecond)
        return datetime.fromisoformat(moment.isoformat())
    if isinstance(cell, date | time):
        return _at(cell, None) if isinstance(cell, date) else datetime.combine(_NO_DATE, cell)
    text = str(cell)
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
    if match := _NUMERIC_DATE.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4]) + 2000 * (len(match[4]) == 2)
        if order is None and first != second:
            raise BadStamp(
                0,
                f"{text!r} could be day {first} of month {second} or day {second} of month {first}; write it as "
                "YYYY-MM-DD, or give --date-order dmy or mdy (date_order= in Python)",
            )
        return _at(date(year, *((first, second) if order == "mdy" else (second, first))), match[5])
    if match := _YEAR_FIRST.fullmatch(text):
        return _at(date(int(match[1]), int(match[2]), int(match[3])), match[4])
    if _CLOCK.fullmatch(text):
        return _at(_NO_DATE, text)
    clock = _CLOCK.search(text)
    for form in _WORDED:
        try:
            return _at(datetime.strptime(text[: clock and clock.start()].strip(), form).date(), clock and clock[0])
        except ValueError:
            continue
    return datetime.fromisoformat(text)


def read_stamps(cells: Sequence[Any], order: str | None) -> list[datetime]:
    order, stamps = _date_order(cells, order), []
    for index, cell in enumerate(cells):
        try:
            stamps.append(_read(cell, order))
        except BadStamp as error:
            raise BadStamp(index, str(error)) from None
        except (ValueError, OverflowError):
            what = "is blank" if cell is None else f"{brief(cell)} is not a time stamp"
            raise BadStamp(index, f"{what}; write one like 2026-03-29 01:00, or with its offset, +01:00") from None
        if (stamps[-1].tzinfo is None) != (stamps[0].tzinfo is None) or not 1700 <= stamps[-1].year < 2250:
            raise BadStamp(index, "stamps must all have an offset from UTC or all have none, in the years 1700 to 2250")
    return stamps


def _localised(stamps: list[datetime], zone_name: str) -> list[datetime]:
    """Clock times as instants. Of an hour that comes twice, the second is meant once the first has passed."""
    zone, instants = timeline.zone(zone_name), list[datetime]()
    for index, stamp in enumerate(stamps):
        first, second = (stamp.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        if first.astimezone(zone).replace(tzinfo=None) != stamp:
            raise BadStamp(index, f"{stamp} does not exist in {zone_name}, where the clocks skip it; remove the row")
        instants.append(second if instants and first <= instants[-1] else first)
    return instants


def horizon(stamps: list[datetime], zone_name: str | None) -> Horizon:
    dated = stamps[0].year != _NO_DATE.year
    instants = _localised(stamps, zone_name) if dated and zone_name and stamps[0].tzinfo is None else stamps
    gaps = [(later - earlier) / timedelta(hours=1) for earlier, later in pairwise(instants)]
    gaps = gaps if dated else [gap % 24 for gap in gaps]
    for index, gap in enumerate(gaps, 1):
        if gap <= 0:
            raise BadStamp(
                index, "is not later than the row above; sort the rows, or if the clocks change, set `timezone`"
            )
    offsets = [(stamp.utcoffset() or timedelta()) / timedelta(hours=1) for stamp in stamps]
    return Horizon(stamps[0] if dated else None, gaps, offsets if len(set(offsets)) > 1 and not zone_name else None)
