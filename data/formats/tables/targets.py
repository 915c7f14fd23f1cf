"""Tables as CSV text and as workbooks, in which text stays text and numbers keep every digit."""

import csv
import io
import zipfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.tables.sources import FORMULA_STARTS
from hydrothermal.data.schema.values import infinity_as_text

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
"""Excel's limits on a sheet and on a cell."""


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if value.startswith(FORMULA_STARTS) else value
    if isinstance(value, bool):
        return str(value).lower()
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which the readers take off."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Any]]], hidden: Collection[str] = ()) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any, font: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, str | float):
            return value
        value = infinity_as_text(value)
        made = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(value))  # openpyxl would keep 16 digits
        made.data_type = "s" if isinstance(value, str) else "n"
        if font:
            made.font = font
        return made

    for title, rows in sheets.items():
        longest = max((len(value) for row in rows for value in row if isinstance(value, str)), default=0)
        for size, most, what in (
            (len(rows), _MOST_ROWS, "rows"),
            (len(rows[0]), _MOST_COLUMNS, "columns"),
            (longest, _LONGEST_TEXT, "characters in a cell"),
        ):
            if size > most:
                raise InputError(
                    f"the table {title!r} is too large for a sheet, with {size:,} {what} where {most:,} fit; "
                    "write to a folder of CSV files instead"
                )
    book, bold = openpyxl.Workbook(write_only=True), Font(bold=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes, sheet.sheet_state = "B2", "hidden" if title in hidden else "visible"
        for index, column in enumerate(zip(*rows[:50]), 1):
            width = max(len(value) if isinstance(value, str) else 9 for value in column)
            sheet.column_dimensions[get_column_letter(index)].width = min(width + 3, 60)
        for number, row in enumerate(rows):
            sheet.append([cell(sheet, value, None if number else bold) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def same_workbook(path: Path, content: bytes) -> bool:
    """Whether both are workbooks that differ in nothing but the time at which they were written."""

    def parts(source: Path | io.BytesIO) -> dict[str, tuple[int, int | None]]:
        with zipfile.ZipFile(source) as archive:
            return {
                part.filename: (part.file_size, None if part.filename == "docProps/core.xml" else part.CRC)
                for part in archive.infolist()
            }

    try:
        return parts(io.BytesIO(content)) == parts(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False
