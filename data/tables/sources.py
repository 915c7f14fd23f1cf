"""Grids from CSV files, workbooks and DataFrames."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from hydrothermal.data import limits
from hydrothermal.data.errors import InputError
from hydrothermal.data.files import read_bytes, read_text
from hydrothermal.data.headings import measure_in
from hydrothermal.data.tables.grid import Grid
from hydrothermal.data.times import indexed

CSV_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
FORMULA_STARTS = ("=", "+", "-", "@", "'")

_DELIMITERS = "\t;|,"
_SAMPLE_LINES = 200
_FEW_DAYS = timedelta(days=60)


def _delimiter(text: str) -> str:
    """The one that splits the most lines alike. A comma comes last, since it may be a decimal mark."""
    sample = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])

    def lines_alike(delimiter: str) -> int:
        try:
            rows = list(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        worded = {len(row) for row in rows if any(re.search(r"[^\W\d_eE]", cell) for cell in row)}
        return max((count for width, count in widths.items() if width in worded), default=0)

    scores = {delimiter: lines_alike(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=lambda delimiter: scores[delimiter] * (1 if delimiter == "," else 1.5))
    return best if scores[best] else ";"


def _unguarded(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from reading text as a formula, and the ="007" form of text."""
    if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS):
        return cell[1:]
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell


def csv_grid(path: Path, encoding: str | None) -> Grid:
    text = read_text(path, encoding)
    if "\0" in text or text.startswith("PK\x03\x04"):
        raise InputError("is not a text file; if it is a workbook, name it .xlsx", str(path))
    if declared := re.match(r'"?sep=(.)"?\s*?\n', text):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = _delimiter(text)
    if text.count(delimiter) + text.count("\n") > limits.CELLS:
        raise InputError(f"has more than the limit of {limits.CELLS:,} cells; split the horizon", str(path))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        numbered = ((number, [_unguarded(cell.strip()) for cell in row]) for number, row in enumerate(reader, 1))
        return Grid.of(path.name, numbered, "." if delimiter == "," or delimiter not in text else None)
    except csv.Error as error:
        raise InputError(f"row {reader.line_num} is not valid CSV ({error}); check its quotes", str(path)) from None


def workbook_grids(path: Path) -> dict[str, Grid]:
    """A formula gives its stored value. One that has none stays as its text, which no number column accepts."""
    import openpyxl

    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                raise InputError(f"unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB", str(path))
            book = openpyxl.load_workbook(io.BytesIO(content))
            has_formulas = any(cell.data_type == "f" for sheet in book.worksheets for cell in sheet._cells.values())
            stored = openpyxl.load_workbook(io.BytesIO(content), data_only=True) if has_formulas else book
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged archive or its XML raises
        raise InputError(f"is not a readable workbook ({error}); save it again as .xlsx", str(path)) from None
    return {sheet.title: _sheet_grid(path, sheet, stored[sheet.title]) for sheet in book.worksheets}


def _shows_date(cell: Any) -> bool:
    return bool(re.search("[dy]", re.sub(r'"[^"]*"|\[[^]]*]', "", cell.number_format), re.IGNORECASE))


def _sheet_grid(path: Path, sheet: Any, stored: Any) -> Grid:
    from openpyxl.utils.datetime import to_excel

    cells = {}
    for (row, column), cell in sheet._cells.items():  # iter_rows would make a cell for every gap
        result = stored.cell(row, column)
        is_empty_text = result.value is None and result.data_type in ("s", "str")
        value = cell.value if result.value is None and not is_empty_text else result.value
        if isinstance(value, datetime) and value - sheet.parent.epoch < _FEW_DAYS and not _shows_date(cell):
            value = timedelta(days=to_excel(value, sheet.parent.epoch))  # 24:00 is stored as day 1
        if value is not None:
            cells[row, column] = value
    for merged in sheet.merged_cells.ranges:  # a value merged down a column holds for each of its rows
        if merged.min_col == merged.max_col and (top := cells.get((merged.min_row, merged.min_col))) is not None:
            cells |= {(row, merged.min_col): top for row in range(merged.min_row, merged.max_row + 1)}
    rows: dict[int, list[Any]] = {}
    size = 0
    for (row, column), value in sorted(cells.items(), key=lambda item: item[0]):
        line = rows.setdefault(row, [])
        size += column - len(line)
        if size > limits.CELLS:
            raise InputError(f"sheet {sheet.title!r} has more than the limit of {limits.CELLS:,} cells", str(path))
        line += [None] * (column - 1 - len(line)) + [value]
    return replace(Grid.of(f"sheet {sheet.title!r}", iter(rows.items())), epoch=sheet.parent.epoch)


def _frame_header(label: Any) -> Any:
    """Of several levels, `("inflow", "H1")` is `inflow:H1`, and `("Load", "GW")` is `Load (GW)`."""
    if not isinstance(label, tuple):
        return label
    parts = [str(part) for part in label if str(part).strip() and not str(part).startswith("Unnamed: ")]
    unit = measure_in(parts[-1]) if len(parts) > 1 else None
    return f"{':'.join(parts[:-1])} ({unit})" if unit else ":".join(parts)


def frame_grid(name: str, frame: Any, index_header: str) -> Grid:
    """An index that is more than a count of the rows becomes the first columns. Row 1 is the header."""
    labels = indexed.index_columns(frame.index)
    header = [column.header or index_header for column in labels] + [*map(_frame_header, frame.columns)]
    values = frame.astype(object).to_numpy().T.tolist()
    columns = [column.cells for column in labels] + [indexed.cells_of(column) for column in values]
    grid = Grid.of(f"table {name!r}", enumerate([header, *zip(*columns)], 1))
    return replace(grid, zone=indexed.zone_name(frame), last_hours=indexed.last_length(frame.index))
