"""Headers of more than one row: a level of groups, a row of units, or the same names in other words."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hydrothermal.data.errors import CaseWarning
from hydrothermal.data.formats.tables.grid import NAME_HEADERS, Grid, Row, Table, text_of
from hydrothermal.data.formats.tables.numerals import is_flag
from hydrothermal.data.headings import measure_in, split_unit, squeezed

_MOST_EXTRA_ROWS = 2
_OF_NAMES = (*NAME_HEADERS, "units", "bus", "source", "target")
_IN_PLACE_OF_A_VALUE = ("na", "nan", "none", "null", "nil", "tbd", "missing", "unknown", "inf", "infinity")


def table_of(grid: Grid, recognises: Callable[[str], bool], is_wanted: Callable[[str], bool] | None = None) -> Table:
    """Return the grid's table, with a header of several rows merged into one."""
    table = grid.table(recognises, is_wanted)
    above = next((row for row in reversed(grid.rows) if row.number < table.header.number), None)
    if above:
        table = _under_groups(table, above, table.header, recognises) or _with_units(table, above, known_only=True)
    for _ in range(_MOST_EXTRA_ROWS):
        if len(table.rows) < 2:
            break
        row, rest = table.rows[0], replace(table, rows=table.rows[1:])
        cells = [row(column) for column in _value_columns(rest) if row(column) is not None]
        words = [cell for cell in cells if not _is_value(cell)]
        all_words = len(words) == len(cells) > 0
        if all_words and (joined := _under_groups(rest, table.header, row, recognises)):
            table = joined
        elif not _names_no_unit(rest, row):
            break
        elif any(map(_unit, cells)) and all(_unit(cell) or cell in words for cell in cells):
            table = _with_units(rest, row, known_only=False)
        elif all_words and _is_second_header(words, rest, recognises):
            warnings.warn(f"{table.place(row)} is taken as a second header, and is not read", CaseWarning, stacklevel=2)
            table = _with_units(rest, row, known_only=True)
        else:
            break
    return table


def _is_second_header(words: list[str], rest: Table, recognises: Callable[[str], bool]) -> bool:
    """Whether a row holds known names, a distinct name for each of several columns, or dashes for no unit."""
    dashes = not any(map(squeezed, words)) and len(_value_columns(rest)) > 1
    return all(map(recognises, words)) or len(set(words)) == len(words) > 1 or dashes


def _is_value(cell: Any) -> bool:
    """Whether a cell is a number or a time, or stands for one, such as a formula, an error or `n/a`."""
    if not isinstance(cell, str):
        return cell is not None
    word = squeezed(cell)
    return bool(re.match(r"[-+−.,]?\d|[=#∞]", cell)) or word in _IN_PLACE_OF_A_VALUE or bool(word and is_flag(word))


def _unit(cell: Any) -> str | None:
    is_word = isinstance(cell, str) and squeezed(cell) not in _IN_PLACE_OF_A_VALUE and not cell.startswith(("=", "#"))
    return measure_in(cell) if is_word else None


def _value_columns(table: Table) -> list[int]:
    """Return the columns that hold values. Columns of names are excluded, even if they look like numbers."""
    others = (column for column, header in table.columns.items() if squeezed(header) not in _OF_NAMES)
    return [column for column in others if any(_is_value(row(column)) for row in table.rows[:5])]


def _names_no_unit(table: Table, row: Row) -> bool:
    """Whether the row names no plant. A row that names one is data, whatever its other cells hold."""
    names = [row(at) for at, header in table.columns.items() if squeezed(header) in NAME_HEADERS]
    return all(name is None or squeezed(text_of(name)) in ("", "unit", "units", "text", "name") for name in names)


def _with_units(table: Table, row: Row, known_only: bool) -> Table:
    """Append the row's units to the headers. With `known_only`, a word that is not a unit is skipped."""
    headers = list(table.header.cells)
    for column in _value_columns(table):
        cell = row(column)
        if isinstance(cell, str) and (squeezed(cell) or _unit(cell)) and cell != headers[column]:
            unit = _unit(cell) or _unit(split_unit(cell)[1]) or (None if known_only else cell.strip("()[]"))
            is_title = known_only and sum(other is not None for other in row.cells) == 1 and not _unit(cell)
            if (
                unit
                and not is_title
                and split_unit(headers[column])[1] != unit
                and squeezed(unit) not in ("unit", "units")
            ):
                headers[column] = f"{headers[column]} ({unit})"
    return replace(table, header=Row(table.header.number, headers))


def _under_groups(table: Table, upper: Row, lower: Row, recognises: Callable[[str], bool]) -> Table | None:
    """`inflow` over `H1` and `H2` as `inflow.H1` and `inflow.H2`, if more columns are understood that way."""
    headers: list[str | None] = []
    group = None
    for column in range(max(len(upper.cells), len(lower.cells))):
        above, name = (None if row(column) is None else text_of(row(column)) for row in (upper, lower))
        group = above or group
        readings = [name, above]
        if group and name and group != name:
            (outer, outer_unit), (inner, unit) = split_unit(group), split_unit(name)
            unit = unit or outer_unit
            readings.insert(0, f"{outer}.{inner}" + (f" ({unit})" if unit else ""))
        if above and name and _unit(name):
            readings.insert(0, f"{above} ({_unit(name)})")
        headers.append(next((text for text in readings if text and recognises(text)), name or above))

    def understood(cells: list[Any]) -> int:
        return len({split_unit(text)[0] for text in cells if text and recognises(text)})

    if understood(headers) <= understood(table.header.cells):
        return None
    return replace(table, header=Row(table.header.number, headers))
