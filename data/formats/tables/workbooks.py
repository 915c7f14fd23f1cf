"""Grids from the sheets of a workbook."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from hydrothermal.data import limits
from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.files import read_bytes
from hydrothermal.data.formats.tables.grid import Grid, Merged, Percentage, Uncomputed

_FEW_DAYS = timedelta(days=60)


def workbook_grids(path: Path) -> dict[str, Grid]:
    """A formula gives its stored value. One that has none is `Uncomputed`, which no column accepts."""
    import openpyxl

    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                raise InputError(f"unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB", str(path))
            book = stored = openpyxl.load_workbook(io.BytesIO(content))
            formulas = [
                (sheet.title, at)
                for sheet in book.worksheets
                for at, cell in sheet._cells.items()
                if cell.data_type == "f"
            ]
            if formulas:
                computed = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
                # XlsxWriter stores 0 for every formula, and asks the spreadsheet to compute them on opening.
                zeros = all(computed[title].cell(*at).value == 0 for title, at in formulas)
                stored = book if zeros and _asks_to_be_computed(archive) else computed
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged archive or its XML raises
        raise InputError(f"is not a readable workbook ({error}); save it again as .xlsx", str(path)) from None
    return {sheet.title: _sheet_grid(path, sheet, stored[sheet.title]) for sheet in book.worksheets}


def _asks_to_be_computed(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist() and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")


def _value(cell: Any, result: Any, epoch: datetime) -> Any:
    value = result.value
    is_empty_text = value is None and result.data_type in ("s", "str")
    if cell.data_type == "f" and (result is cell or value is None) and not is_empty_text:
        return Uncomputed(cell.value if isinstance(cell.value, str) else getattr(cell.value, "text", None) or "=")
    if isinstance(value, datetime) and value - epoch < _FEW_DAYS and not _shows_date(cell.number_format):
        from openpyxl.utils.datetime import to_excel

        return timedelta(days=to_excel(value, epoch))  # 24:00 is stored as day 1
    if type(value) in (int, float) and cell.has_style and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Percentage(value)
    return value


def _shows_date(number_format: str) -> bool:
    return bool(re.search("[dy]", re.sub(r'"[^"]*"|\[[^]]*]', "", number_format), re.IGNORECASE))


def _sheet_grid(path: Path, sheet: Any, stored: Any) -> Grid:
    epoch = sheet.parent.epoch
    cells = {  # iter_rows would make a cell for every gap
        at: value
        for at, cell in list(sheet._cells.items())
        if (value := _value(cell, stored.cell(*at), epoch)) is not None
    }
    across: Merged = {}
    for merged in sheet.merged_cells.ranges:
        if (top := cells.get((merged.min_row, merged.min_col))) is None:
            continue
        for row in range(merged.min_row, merged.max_row + 1):
            if merged.min_col == merged.max_col:  # a value merged down a column holds for each of its rows
                cells[row, merged.min_col] = top
            else:
                across.setdefault(row, []).append(range(merged.min_col - 1, merged.max_col))
    rows: dict[int, list[Any]] = {}
    size = 0
    for (row, column), value in sorted(cells.items(), key=lambda item: item[0]):
        line = rows.setdefault(row, [])
        size += column - len(line)
        if size > limits.CELLS:
            raise InputError(f"sheet {sheet.title!r} has more than the limit of {limits.CELLS:,} cells", str(path))
        line += [None] * (column - 1 - len(line)) + [value]
    return replace(Grid.of(f"sheet {sheet.title!r}", iter(rows.items())), epoch=epoch, merged=across, typed=True)
