"""Cells that name an instant: a date, a time of day, or both."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Any

from hydrothermal.data.errors import brief, uncomputed

_SNAP_MICROSECONDS = 5_000
"""A time this close to a whole second is rounded to it. Spreadsheets keep times as inexact fractions of a day."""
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
NO_DATE = datetime(1600, 1, 1)
"""The day on which a time that has no date is put. It lies before every date that a case may have."""
EPOCH_1900 = datetime(1899, 12, 30)

_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?:(?:,? +|T)(.+))?", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})(?:(?:T|,? ) *(.+))?", re.ASCII)
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[AP])\.?M\.?|h)?"
    r" ?(?P<utc>Z|UTC|GMT)?(?P<offset>[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* |^[^\W\d]+(?:-feira)?[.,]* (?=\d{1,4}[./-]\d\d?[./-]\d)",
    re.IGNORECASE,
)
_CLOCK_BEGINS = re.compile(r",? (?=\d{1,2}(?::|h\d| ?[AP]M))", re.IGNORECASE)
_WORDED = (
    re.compile(r"(?:(?P<day>\d\d?)\.?(?:[ /-]| de ))?(?P<month>[^\W\d]{3,})\.?(?:[ /-]| de )(?P<year>\d{4})"),
    re.compile(r"(?P<day>\d\d?)[ /-]?(?P<month>[^\W\d]{3,})\.?[ /-]?(?P<year>\d\d|\d{4})"),
    re.compile(r"(?P<month>[^\W\d]{3,})\.? (?P<day>\d\d?),? (?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})-(?P<month>\d\d?)(?P<day>)"),
)
_MONTHS = (
    "jan ene gen jän",
    "feb fev fév",
    "mar mär mrz maa mrt",
    "apr abr avr",
    "may mai mag mei maj",
    "jun juin giu",
    "jul juil lug",
    "aug ago aoû aou",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dez dic déc des",
)
"""How each month's name begins in English, German, Dutch, and the Romance and Scandinavian languages."""
_IDEOGRAPHIC = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?")
ZONE_NAME = re.compile(r" ?\(?\b(?:[CEW]ES?T|MES?Z|DST|Uhr)\b\)?")
SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")
UNIX = re.compile(r"(1\d{8}0)(?:000)?")
COMPACT = re.compile(r"((?:19|20|21)\d\d)([01]\d)([0-3]\d)(?:[ T:]?([0-2]\d)([0-5]\d)?(?:00)?)?")
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")


class BadTime(ValueError):
    """What is wrong, with the position of the row and, where several columns give the time, the one at fault."""

    def __init__(self, index: int, message: str, column: Any = None) -> None:
        super().__init__(message)
        self.index, self.column = index, column


@dataclass(frozen=True)
class Notation:
    """How a source writes dates: whether day or month comes first, and the day from which a workbook counts."""

    date_order: str | None = None
    epoch: datetime = EPOCH_1900

    def shown_by(self, cells: Iterable[Any]) -> "Notation":
        """Infer the date order from a number above 12, unless it is given. Dates with dots have the day first."""
        matches = (_NUMERIC_DATE.fullmatch(tidy(cell)) for cell in cells if isinstance(cell, str))
        shown = (
            "dmy" if int(m[1]) > 12 or m[2] == "." else "mdy"
            for m in matches
            if m and (max(int(m[1]), int(m[3])) > 12 or m[2] == ".")
        )
        return Notation(self.date_order or next(shown, None), self.epoch)


def is_dated(stamp: datetime) -> bool:
    return stamp.year >= 1700


def midnight(stamp: datetime) -> datetime:
    return datetime(stamp.year, stamp.month, stamp.day)


def shown(stamp: datetime) -> str:
    """A stamp as it is quoted in a message."""
    text = stamp.isoformat(" ", "seconds" if stamp.second else "minutes")
    return text if is_dated(stamp) else text[11:]


def tidy(text: str) -> str:
    """Normalise spaces and dashes, and remove a leading weekday and the name of a zone, which `zones` reads."""
    text = ZONE_NAME.sub("", _IDEOGRAPHIC.sub(r"\1-\2-\3 ", text[:200]))
    return _WEEKDAY.sub("", " ".join(text.translate(_DASHES).split()))


def month_number(name: str) -> int | None:
    return next((n for n, names in enumerate(_MONTHS, 1) if name.lower().startswith(tuple(names.split()))), None)


def at_clock(day: datetime, clock: str | None) -> datetime:
    """A time of day, as text, on the day that begins at `day`. 24:00 is the next midnight."""
    if clock is None:
        return day
    if not (match := _CLOCK.fullmatch(clock)):
        raise ValueError(clock)
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if hour > (12 if match["half"] else 24) or minute > 59 or second > 60:
        raise ValueError(clock)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "P")
    zone = time.fromisoformat(f"00:00{match['offset']}").tzinfo if match["offset"] else UTC if match["utc"] else None
    return (day + timedelta(hours=hour, minutes=minute, seconds=second)).replace(tzinfo=zone)


def exact(moment: datetime) -> datetime:
    """A plain datetime at a fixed offset. Arithmetic in a named zone would lose which of two 02:00 is meant."""
    offset = moment.utcoffset()
    fixed = datetime.combine(moment.date(), moment.time(), None if offset is None else timezone(offset))
    if abs(fixed.microsecond - 500_000) > 500_000 - _SNAP_MICROSECONDS:
        fixed += timedelta(microseconds=(10**6 if fixed.microsecond > 500_000 else 0) - fixed.microsecond)
    return fixed


def _from_text(text: str, notation: Notation) -> datetime:
    if match := COMPACT.fullmatch(text):
        return at_clock(datetime(int(match[1]), int(match[2]), int(match[3])), f"{match[4] or 0}:{match[5] or '00'}")
    if match := UNIX.fullmatch(text):
        return datetime.fromtimestamp(int(match[1]), UTC)
    if SERIAL.fullmatch(text):
        return notation.epoch + timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
    if match := _NUMERIC_DATE.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4]) + 2000 * (len(match[4]) == 2)
        if notation.date_order is None and first != second:
            raise BadTime(
                0,
                f"{text!r} could be day {first} of month {second} or day {second} of month {first}; write it as "
                "YYYY-MM-DD, or give --date-order dmy or mdy (date_order= in Python)",
            )
        return at_clock(
            datetime(year, *((first, second) if notation.date_order == "mdy" else (second, first))), match[5]
        )
    if match := _YEAR_FIRST.fullmatch(text):
        with suppress(ValueError):
            return at_clock(datetime(int(match[1]), int(match[2]), int(match[3])), match[4])
    if _CLOCK.fullmatch(text) and re.search(r"[:hm]|^\d\d\.\d\d$", text, re.IGNORECASE):
        return at_clock(NO_DATE, text)
    if match := re.fullmatch(r"(\d+) days?,? (.+)", text):  # a timedelta as pandas and Python print it
        return at_clock(NO_DATE + int(match[1]) * DAY, match[2])
    day, *clock = _CLOCK_BEGINS.split(text, maxsplit=1)
    for form in _WORDED:
        if match := form.fullmatch(day):
            month = int(match["month"]) if match["month"].isdigit() else month_number(match["month"])
            year = int(match["year"])
            year += 0 if year > 99 else 2000 if year < 69 else 1900
            return at_clock(datetime(year, month or 0, int(match["day"] or 1)), clock[0] if clock else None)
    return datetime.fromisoformat(text)


def read_stamp(cell: Any, notation: Notation) -> datetime:
    """The cell's instant, on `NO_DATE` if it names no date. Raises ValueError or OverflowError."""
    if isinstance(cell, datetime):
        return exact(cell)
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    if isinstance(cell, time):
        return exact(datetime.combine(NO_DATE, cell))
    if isinstance(cell, timedelta):
        return exact(NO_DATE + timedelta(seconds=cell.total_seconds()))
    return _from_text(tidy(str(cell)), notation)


def read_stamps(cells: Sequence[Any], notation: Notation) -> list[datetime]:
    """A column of stamps, which must be all of one kind."""
    notation, stamps = notation.shown_by(cells), list[datetime]()
    has_clock_cells = any(isinstance(cell, time) for cell in cells)
    for index, cell in enumerate(cells):
        try:
            stamp = read_stamp(cell, notation)
        except BadTime as error:
            raise BadTime(index, str(error)) from None
        except (ValueError, OverflowError):
            if isinstance(cell, str) and cell.startswith("="):
                raise BadTime(index, uncomputed(cell)) from None
            what = "is blank" if cell is None else f"{brief(cell)} is not a time stamp"
            raise BadTime(index, f"{what}; write one like 2026-03-29 01:00, or with its offset, +01:00") from None
        if has_clock_cells and stamp.date() == date(1900, 1, 1):  # a spreadsheet's 24:00, as pandas reads it
            stamp = datetime.combine(NO_DATE + DAY, stamp.timetz())
        stamps.append(stamp)
        if not (1700 <= stamp.year < 2250 or NO_DATE.year <= stamp.year < NO_DATE.year + 50):
            raise BadTime(index, f"{brief(cell)} must lie in the years 1700 to 2250")
        if is_dated(stamp) != is_dated(stamps[0]):
            raise BadTime(index, "stamps must all have a date or all have none")
        if (stamp.tzinfo is None) != (stamps[0].tzinfo is None):
            raise BadTime(index, "stamps must all have an offset from UTC or all have none")
    return stamps
