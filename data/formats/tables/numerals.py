"""Numbers as people and spreadsheets write them. One that could be read in two ways is refused, never guessed."""

import re
import unicodedata
from collections.abc import Collection
from datetime import date, time, timedelta
from typing import Any

from hydrothermal.data.errors import brief, uncomputed
from hydrothermal.data.formats.tables.grid import NAME_HEADERS, ROWS_ABOVE_HEADER, Grid, Percentage, Uncomputed, text_of
from hydrothermal.data.schema.values import number

_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[A-ZÀ-Ý][A-ZÀ-Ý_/]+0?[!?]|#N/?[ADV]|#GETTING_DATA|#{3,}|Err:5\d\d")
# A spreadsheet saves TRUE and FALSE to a CSV file in its own language.
_YES = ("true", "yes", "y", "1", "x", "×", "✓", "✔", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar")
_NO = ("false", "no", "n", "0", "", "-", "–", "—", "falsch", "faux", "falso", "onwaar")


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


def _readings(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark that gives it one."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(
            {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0x2009: " "}
        )
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if len(text) < 400 and form.fullmatch(text)
    }


def is_number(text: str) -> bool:
    return bool(_readings(text))


def is_ambiguous(cell: Any) -> bool:
    return isinstance(cell, str) and len(set(_readings(cell).values())) > 1


def _names_in(grid: Grid) -> set[str]:
    """The texts under a header `name`, and the one beside it, which in the settings is the case's name."""
    for at, row in enumerate(grid.rows[:ROWS_ABOVE_HEADER]):
        for column, cell in enumerate(row.cells):
            if isinstance(cell, str) and cell.lower() in NAME_HEADERS:
                cells = [row(column + 1), *(below(column) for below in grid.rows[at + 1 :])]
                return {name for name in cells if isinstance(name, str)}
    return set()


def marks_shown(grid: Grid, names: Collection[str] = ()) -> set[str]:
    """Return the decimal marks that numbers in the grid prove to be in use. Names, such as `1,5`, do not count."""
    shown: set[str] = set()
    for row in grid.rows:
        for cell in row.cells:
            may_be_new = isinstance(cell, str) and any(mark in cell for mark in ".," if mark not in shown)
            if may_be_new and cell not in names and len(readings := _readings(cell)) == 1:
                shown |= readings.keys()
    return shown


def decimal_marks(grids: Collection[Grid], given: str | None) -> dict[str, str | None]:
    """Choose each source's decimal mark: the user's, else the one in that file, else the one in the other files."""
    names = set().union(*map(_names_in, grids))
    by_source = {grid.source: (grid, marks_shown(grid, names)) for grid in grids}
    overall = set().union(*(seen for _, seen in by_source.values()))
    # A file between commas can hardly have other than points, which says nothing of one between semicolons.
    free = set().union(*(seen - {grid.default_decimal or ""} for grid, seen in by_source.values()))
    marks = {}
    for source, (grid, seen) in by_source.items():
        shown = seen or (overall if overall == {","} else {grid.default_decimal} if grid.default_decimal else free)
        marks[source] = given or (next(iter(shown)) if len(shown) == 1 else None)
    return marks


def read_number(cell: Any, decimal: str | None) -> float:
    """The cell's number, or a ValueError that says what is wrong with it."""
    if isinstance(cell, date | time | timedelta):
        raise ValueError(f"holds the date or time {cell}, which a spreadsheet may have made of a number; type it again")
    if not isinstance(cell, str):
        return number(cell)
    readings = _readings(cell)
    if len(set(readings.values())) == 1 and (decimal in readings or decimal is None):
        return number(next(iter(readings.values())))
    if decimal in readings:
        return number(readings[decimal])
    if len(readings) == 2:
        raise ValueError(
            f"{cell!r} could be {readings['.']:g} or {readings[',']:g}; say which mark is the decimal one with "
            "--decimal (decimal= in Python)"
        )
    if readings:
        raise ValueError(f"{cell!r} is no number with {decimal!r} as the decimal mark; write it with that mark")
    if cell.startswith("="):
        raise ValueError(uncomputed(cell))
    read_text(cell)
    raise ValueError(f"must be a number, not {brief(cell)}")


def read_text(cell: Any) -> str:
    """The cell as a name, or a ValueError if it holds only what a spreadsheet failed to compute."""
    if isinstance(cell, Uncomputed):
        raise ValueError(uncomputed(cell))
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
        raise ValueError(f"holds the spreadsheet error {cell}; fix its formula, or type the value")
    return text_of(cell)


def read_share(cell: Any, decimal: str | None, in_percent: bool) -> float:
    """Read a dimensionless number. A cell with a % sign is not divided again if the header is `in_percent`."""
    if isinstance(cell, str) and is_number(digits := cell.removesuffix("%").strip()) and digits != cell:
        return read_number(digits, decimal) / 100
    return read_number(cell, decimal) / (100 if in_percent and not isinstance(cell, Percentage) else 1)


def _flag_word(cell: Any) -> str:
    return "" if cell is None else re.sub(r"(?<=^[01])[.,]0{1,2}$", "", str(cell).strip().lower())


def is_flag(cell: Any) -> bool:
    return _flag_word(cell) in (*_YES, *_NO)


def read_flag(cell: Any) -> bool:
    """Read a cell as a boolean. A blank is false."""
    if not is_flag(cell):
        read_text(cell)
        raise ValueError(f"must be true or false, not {brief(cell)}; write TRUE, 1, x or yes, or leave it blank for no")
    return _flag_word(cell) in _YES
