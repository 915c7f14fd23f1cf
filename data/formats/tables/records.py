"""Tables with a row per record, and the two whose records stand alone: named parts and random coefficients."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

from hydrothermal.data.errors import CaseWarning, Location
from hydrothermal.data.formats.tables import layout
from hydrothermal.data.formats.tables.cells import Cells
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.fields import Field, Key
from hydrothermal.data.formats.tables.grid import Grid, Row, Table, text_of
from hydrothermal.data.formats.tables.headers import table_of
from hydrothermal.data.formats.tables.names import Names, Position
from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.schema.raw import KINDS

_TOTAL_TOLERANCE = 1e-3
"""A row counts as a total within this relative difference, which allows for a sum that was rounded."""
_MISTAKEN_FOR = {"hydro": "reservoir", "reservoir": "hydro"}
_SUMMED = {"bus": "demand", "reserve": "requirement"}


class Records:
    """One such table with its header understood."""

    def __init__(self, draft: Draft, name: str, grid: Grid) -> None:
        self.draft, self.name = draft, name
        self.table: Table = table_of(grid, self.recognises)
        self.columns: dict[Key, int] = {}
        self._units: dict[Key, str | None] = {}
        draft.problems += self.table.strays()
        for column, header in self.table.columns.items():
            key, unit = self.meaning(header)
            place = self.table.place(self.table.header, column)
            if key is None:
                draft.complain(place, f"unknown column; {self.advice(split_unit(header)[0])}")
            elif key in self.columns:
                draft.complain(place, f"{'.'.join(key)} stands in two columns; keep one")
            else:
                self.columns[key], self._units[key] = column, unit

    def meaning(self, header: str) -> tuple[Key | None, str | None]:
        """The column's key and unit."""
        text, unit = split_unit(header)
        return layout.column_key(self.name, text), unit

    def recognises(self, header: str) -> bool:
        return self.meaning(header)[0] is not None

    def advice(self, header: str) -> str:
        """Return advice on an unknown header."""
        word = re.sub(
            r"^(commitment)?start(up|ing)?(costs?)?$|^(commitment)?coststart(up)?$", "startup", squeezed(header)
        )
        for name, listing in layout.LISTS.items():
            if self.name in listing.keys and word == squeezed(listing.key(self.name)[-1]):
                columns = ", ".join(map(".".join, layout.COLUMNS[name]))
                return f"give these in a table {name!r}, with the columns {columns}"
        if (other := _MISTAKEN_FOR.get(self.name)) and layout.column_key(other, header):
            return f"it belongs to the table {other!r}; if these are such units, rename this table"
        return self.draft.suggest(header, map(".".join, layout.COLUMNS[self.name]))

    def field(self, key: Key) -> Field:
        """Return a column's field. The terms a, b and c take the field of the term that they stand for."""
        order = "cba" if self.draft.options.square_term == "c" else "abc"
        term = dict(zip(order, ("quadratic", "linear", "constant"))).get(key[-1], key[-1])
        return layout.field_of(self.name, (*key[:-1], term))

    def cells(self, fields: dict[Key, Field] | None = None) -> dict[Key, Cells]:
        """Return the cell readers of those keys that have a column; by default, of every column."""
        fields = {key: self.field(key) for key in self.columns} if fields is None else fields
        return {
            key: Cells(self.draft, self.table, self.columns[key], field, self._units[key])
            for key, field in fields.items()
            if key in self.columns
        }

    def place(self, row: Row, key: Key) -> str:
        return self.table.place(row, self.columns[key])

    def cell(self, row: Row, key: Key) -> Any:
        return row(self.columns[key]) if key in self.columns else None

    def fill(self, row: Row, at: Location, cells: dict[Key, Cells]) -> None:
        """Put the row's cells that are not blank into the table at that location."""
        self.draft.note(at, self.table.place(row))
        for key, column in cells.items():
            if (cell := self.cell(row, key)) is not None:
                is_empty = cell == layout.EMPTY and (key[0] in layout.PAST.values() or self.field(key).shape == "names")
                self.draft.put((*at, *key), [] if is_empty else column.one(row, (*at, *key)), self.place(row, key))
            elif self.field(key).required:
                self.draft.note((*at, *key), self.place(row, key))

    def owned(self, required: list[Key], *kinds: str) -> Iterator[tuple[Row, Position]]:
        """Each row with the part that the first of the `required` columns names."""
        missing, names = [key[0] for key in required if key not in self.columns], Names(self.draft.raw)
        if missing and self.table.rows:
            self.draft.complain(self.table.source, f"needs the column {' and '.join(missing)}")
        for row in [] if missing else self.table.rows:
            if (cell := self.cell(row, required[0])) is None:
                self.draft.complain(self.place(row, required[0]), f"is blank; name the {required[0][0]} in every row")
            elif owner := names.find(name := text_of(cell), kinds):
                yield row, owner
            else:
                wrong = f"no {' or '.join(kinds)} is named {name!r}; {self.draft.suggest(name, names.of(kinds))}"
                self.draft.complain(self.place(row, required[0]), wrong)


def is_total(label: Any) -> bool:
    return squeezed(str(label)) in ("total", "totals", "sum")


def read_parts(draft: Draft, grid: Grid, kind: str) -> None:
    records = Records(draft, kind, grid)
    cells, rows = records.cells(), records.table.rows
    spreads = {key: cells.pop((key,)) for key in layout.BY_UNIT_UNCERTAINTY if (key,) in cells}
    draft.raw[kind] = [{} for _ in rows]
    if not rows:
        warnings.warn(f"{grid.source} has a header and no rows, so the case has no {kind}", CaseWarning, stacklevel=2)
    if kind in KINDS and rows[1:] and is_total(records.cell(rows[-1], ("name",))):
        draft.complain(records.table.place(rows[-1]), "looks like a row of totals; remove it, or rename the unit")
    for index, row in enumerate(rows):
        records.fill(row, (kind, index), cells)
        for key, column in spreads.items():
            if records.cell(row, (key,)) is not None:
                place, at = records.place(row, (key,)), ("uncertainty", key, str(draft.raw[kind][index].get("name")))
                if isinstance(draft.raw.get("uncertainty", {}).get(key, {}), dict):
                    draft.put(at, column.one(row, at), place)
                else:
                    draft.complain(place, f"{key} is in the settings too; keep one of the two")
    if kind in _SUMMED and rows[1:] and is_total(records.cell(rows[-1], ("name",))):
        *others, last = (part.get(_SUMMED[kind]) or 0.0 for part in draft.raw[kind])
        if last and math.isclose(last, sum(others), rel_tol=_TOTAL_TOLERANCE):
            draft.complain(
                records.table.place(rows[-1]), f"looks like a row of totals; remove it, or rename the {kind}"
            )
    _warn_of_gaps(records)
    _refuse_split_names(records)


def _warn_of_gaps(records: Records) -> None:
    """Warn of a blank term in a curve if other rows have that term. It is read as zero, but may be an oversight."""
    rows = records.table.rows
    nested = [key for key in records.columns if key[1:] and any(records.cell(row, key) is not None for row in rows)]
    terms = [key for key in nested if records.field(key).default == 0 and key[0] != "commitment"]
    for row in rows:
        given = {key[:-1] for key in nested if records.cell(row, key) is not None}
        for key in terms:
            if key[:-1] in given and records.cell(row, key) is None:
                warnings.warn(f"{records.place(row, key)} is blank, and counts as zero", CaseWarning, stacklevel=2)


def _refuse_split_names(records: Records) -> None:
    """Refuse a name with a comma in a cell that lists names, where it would be split."""
    for table, listing in layout.LISTS.items():
        if records.name not in listing.keys or (key := listing.key(records.name)) not in records.columns:
            continue
        names = set(Names(records.draft.raw).of(["conduit"] if key == ("conduits",) else [*KINDS, "turbine"]))
        for index, row in enumerate(records.table.rows):
            listed = records.draft.raw[records.name][index].get(key[0]) or ()
            text = text_of(records.cell(row, key))
            if not names.issuperset(listed) and (
                split := [name for name in names if {",", ";"} & set(name) and name in text]
            ):
                wrong = (
                    f"{min(split)!r} has a comma or a semicolon; list the {key[-1]} in a table {table!r}, a row each"
                )
                records.draft.complain(records.place(row, key), wrong, (records.name, index, *key))


def read_coefficients(draft: Draft, grid: Grid) -> None:
    records = Records(draft, "coefficients", grid)
    cells = records.cells()
    if records.table.rows:
        draft.put(("uncertainty", "coefficients"), [{} for _ in records.table.rows], grid.source)
    for index, row in enumerate(records.table.rows):
        records.fill(row, ("uncertainty", "coefficients", index), cells)
