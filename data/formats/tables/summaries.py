"""Rows among the periods that are no periods: totals, means and footnotes."""

import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from itertools import islice
from typing import Any

from hydrothermal.data.errors import CaseWarning, brief
from hydrothermal.data.formats.tables.grid import Row, Table, is_note
from hydrothermal.data.times.counts import count_in
from hydrothermal.data.times.roles import is_time

_SUMMARY = re.compile(
    r"\b(?:(?:sub)?totals?|totale|totaal|sum|summe|suma|soma|somme|gesamt|mean|average|avg|m[eé]dia|median|moyenne|"
    r"mittelwert|promedio|min|minimum|max|maximum|peak|count|std)\b",
    re.IGNORECASE,
)


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not re.match(r"[-+−.,]?\d|=", cell)


def _summary(table: Table, row: Row, labels: Collection[int]) -> str | None:
    """A word such as `Total` in the row's first cell or among its labels, unless that column is one of words."""
    filled = (at for at, cell in enumerate(row.cells) if cell is not None and not is_note(table.header(at) or ""))
    for column in (*islice(filled, 1), *labels):
        if isinstance(cell := row(column), str) and _SUMMARY.search(cell) and not _is_word(table.rows[0](column)):
            return None if cell.startswith("=") else cell
    return None


def _footnote(table: Table, row: Row, labels: Collection[int]) -> str | None:
    """One text with nothing after it, where the other rows have their label."""
    *before, last = (at for at, cell in enumerate(row.cells) if cell is not None)
    first = min([*table.columns, *labels], default=0)
    if before or last > first or first not in labels or len({*table.columns, *labels}) < 2:
        return None
    return text if _is_word(text := row(last)) and not is_time(text) and count_in(text) is None else None


def without_summaries(table: Table, labels: Collection[int]) -> Table:
    """`labels` are the columns that number the rows or tell their time."""
    rows, skipped = list(table.rows), {}
    while len(rows) > 1 and (text := _footnote(table, rows[-1], labels)):
        skipped[rows.pop().number] = text
    skipped |= {row.number: text for row in rows[1:] if (text := _summary(table, row, labels))}
    if skipped:
        first, *more = sorted(skipped)
        others = f", as are {len(more)} more such rows" if more[1:] else f", as is row {more[0]}" if more else ""
        message = f"{table.place(Row(first, []))}, {brief(skipped[first])}, is no period and is skipped{others}"
        warnings.warn(message, CaseWarning, stacklevel=2)
    return replace(table, rows=[row for row in rows if row.number not in skipped])
