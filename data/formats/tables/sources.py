"""Grids from CSV files and DataFrames."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydrothermal.data import limits
from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.files import read_text
from hydrothermal.data.formats.tables.grid import Grid
from hydrothermal.data.headings import measure_in
from hydrothermal.data.times import indexed

CSV_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
FORMULA_STARTS = ("=", "+", "-", "@", "'")

_DELIMITERS = "\t;|,"
_SAMPLE_LINES = 200
"""The delimiter is inferred from this many lines: enough to pass any titles, without parsing the whole file."""


def _delimiter(text: str) -> str:
    """Choose the delimiter that splits most lines equally. The comma comes last, as it may be a decimal mark."""
    sample = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    throughout: list[str] = []

    def lines_alike(delimiter: str) -> int:
        try:
            rows = list(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if len(widths) == 1 and widths.total() == sum(map(bool, rows)):
            throughout.append(delimiter)
        worded = {len(row) for row in rows if any(re.search(r"[^\W\d_eE]", cell) for cell in row)}
        if rows and len(rows[0]) > 1 and not rows[0][0]:  # pandas heads a Series with no name as `,0`
            worded.add(len(rows[0]))
        return max((count for width, count in widths.items() if width in worded), default=0)

    scores = {delimiter: lines_alike(delimiter) for delimiter in _DELIMITERS}
    if throughout == [","] and scores[","]:
        return ","  # the others stand in names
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
