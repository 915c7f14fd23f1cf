"""A column that labels the rows, and the part of the time that its header says it holds."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.schema import units
from hydrothermal.data.times import counts, ranges, stamps
from hydrothermal.data.times.stamps import BadTime, Notation

Value = TypeVar("Value")

_WORDS = {
    "period": "period interval t step timestep index unnamed0 settlementperiod periodo período periode période",
    "hour": "hour hr hourofday hora heure stunde ora uur timme tunti godzina",
    "beginning": "hourbeginning hourstarting starthour hb",
    "ending": "hourending endhour he",
    "time": "time timestamp datetime timeofday mtu snapshot start starttime begin from periodstart intervalstart",
    "end": "end endtime enddate to until periodend intervalend periodending intervalending",
    "date": "date startdate deliverydate settlementdate",
    **{part: part for part in ("year", "month", "day", "minute")},
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_END_WORDS = {"end", "ending", "he", "to", "until", "ende", "bis", "fin", "fim", "final", "fine", "hasta", "até"}
_END_WORDS |= {"slut", "slutt", "til", "till", "eind", "einde", "tot", "endzeit", "lieferende", "koniec"}

HOURS = {"hour": None, "beginning": False, "ending": True}
"""The roles of a column of hours, and whether they are the hours at which periods end."""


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


def role_of(header: str) -> str | None:
    """What a column that only labels the rows holds, as far as its header tells."""
    return _ROLES.get(squeezed(header)) or _ROLES.get(squeezed(split_unit(header)[0]))


def words_of(header: str) -> list[str]:
    """Split a header into words: both `HourUTC` and `hour_utc` give `hour` and `utc`."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]).lower())


def says_end(header: str) -> bool:
    """Whether the header says that the column holds the ends of periods, which its values cannot show."""
    return not _END_WORDS.isdisjoint(words_of(header)) or bool(re.search("hourending|endtime", squeezed(header)))


def is_time(cell: Any) -> bool:
    """Whether a cell is a stamp, a time of day or a range, and not a bare number or a word."""
    return counts.count_in(cell) is None and bool(ranges.reading(cell) or ranges.split(cell))


def hours_per_unit(column: Column) -> float | None:
    with suppress(ValueError):
        return units.size(split_unit(column.header)[1] or "", "time")
    return None


def has_date(column: Column) -> bool:
    first = next((cell for cell in column.cells if cell is not None), None)
    stamp = ranges.reading(first) or ranges.reading((ranges.split(first) or [None])[0])
    return stamp is not None and stamp.year > 1904


def filled_down(cells: Sequence[Any]) -> list[Any]:
    """Fill blanks from above, because a date is often written only on the first row of its day."""
    filled: list[Any] = []
    for cell in cells:
        filled.append(filled[-1] if cell is None and filled else cell)
    return filled


def starts_in(cells: Sequence[Any], notation: Notation) -> list[datetime] | None:
    """The stamps or the starts of the ranges, for comparing rows and columns. None if a cell cannot be read.

    Dates that do not show their order are taken with the day first. They are refused later, when the axis is read.
    """
    with suppress(BadTime, OverflowError):
        if len(cells) > 1 and ranges.are_ranges(cells):
            cells = [(ranges.split(cell) or [None])[0] for cell in cells]
        elif len(cells) == 1 and not ranges.reading(cells[0]):
            cells = (ranges.split(cells[0]) or [None])[:1]
        return stamps.read_stamps(cells, Notation(notation.shown_by(cells).date_order or "dmy", notation.epoch))
    return None


def _role(column: Column) -> str | None:
    """A `time` of 1, 2, 3 counts periods, an `hour` of 00:00 is a time, and a `day` may hold dates or weekdays."""
    role, filled = role_of(column.header), [cell for cell in column.cells if cell is not None]
    if not filled or role is None:
        return role if role in ("time", "date", "period", "hour") else None
    count = counts.count_in(filled[0])
    if role in ("time", "hour") and all(isinstance(c, str) and re.fullmatch(r"\d\d\.[0-5]\d", c) for c in filled):
        return "time"
    if count is not None and (count < 10_000 or (role == "period" and not 20_000 <= count < 80_000)):
        return "ending" if role == "end" else role if role != "time" else "hour" if hours_per_unit(column) else "number"
    if role == "day":
        return "date" if count is not None or is_time(filled[0]) else None
    if role == "month" and is_time(filled[0]):
        return "date"
    if role == "ending" or role == "end":
        return "end" if count is not None or is_time(filled[0]) else None
    return "time" if role in ("period", "hour", "beginning") else role


def by_header(columns: Iterable[Column]) -> dict[str, Column]:
    """The columns whose headers are known, by role."""
    found: dict[str, Column] = {}
    for column in columns:
        if column.cells and (role := _role(column)):
            if role == "time" and (other := found.get(role)) and has_date(column) != has_date(other):
                dated, column = (column, other) if has_date(column) else (other, column)
                found.setdefault("date", dated)
            found[role] = column
    begin = found.get("beginning") or found.get("number")
    if begin and (end := found.get("ending")):  # from 0 to 6, from 6 to 18
        found["time"] = begin._replace(cells=[f"{a}-{b}" for a, b in zip(begin.cells, end.cells)])
    return found
