"""Tables with a row per unit, plane, zone, past release or random coefficient."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

from hydrothermal.data.errors import CaseWarning, Location, suggest
from hydrothermal.data.formats.tables import layout, numerals
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.grid import Grid, Row, Table, text_of
from hydrothermal.data.formats.tables.headers import table_of
from hydrothermal.data.formats.tables.layout import Key
from hydrothermal.data.formats.tables.series import find_unit
from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.schema.values import means_no_limit


class Records:
    """One such table with its header understood."""

    def __init__(self, draft: Draft, name: str, grid: Grid) -> None:
        self.draft, self.name = draft, name
        self.table: Table = table_of(grid, lambda header: self._meaning(header)[0] is not None)
        self.columns: dict[Key, int] = {}
        self.units: dict[Key, str | None] = {}
        self._factors: dict[Key, float] = {}
        draft.problems += self.table.strays()
        for column, header in self.table.columns.items():
            key, unit = self._meaning(header)
            place = self.table.place(self.table.header, column)
            if key is None:
                known = [".".join(key) for key in layout.COLUMNS[name]]
                draft.complain(place, f"unknown column; {suggest(split_unit(header)[0], known)}")
            elif key in self.columns:
                draft.complain(place, f"{'.'.join(key)} stands in two columns; keep one")
            elif key is not None:
                self.columns[key], self.units[key] = column, unit
                if name != "zones":
                    self._factors[key] = draft.factor(
                        self.table, column, unit, layout.unit_of(name, self._spelled(key))
                    )

    def _meaning(self, header: str) -> tuple[Key | None, str | None]:
        text, unit = split_unit(header)
        return layout.column_key(self.name, text), unit

    def _spelled(self, key: Key) -> Key:
        """A lettered term under its name, for its unit. Without `square_term` the case is refused in any event."""
        order = "cba" if self.draft.options.square_term == "c" else "abc"
        return (*key[:-1], dict(zip(order, ("quadratic", "linear", "constant"))).get(key[-1], key[-1]))

    def value(self, row: Row, key: Key, location: Location, factor: float | None = None) -> Any:
        column = self.columns[key]
        if key[-1] in layout.TEXT_KEYS or (self.name, key) == ("coefficients", ("curve",)):
            text = self.draft.attempt(
                lambda: self.table.place(row, column), lambda: numerals.read_text(row(column)), location
            )
            return text.lower() if text and key[-1] in ("head_volume", "negative_power", "term") else text
        if key == ("curtailable",):
            return self.draft.attempt(
                lambda: self.table.place(row, column), lambda: numerals.read_flag(row(column)), location
            )
        if layout.may_have_no_limit(self.name, key) and means_no_limit(row(column)):
            return math.inf
        return self.draft.number(self.table, row, column, location, factor or self._factors[key])

    def fill(self, row: Row, at: Location, skip: Key = ()) -> None:
        """Put the row's cells that are not blank into the table at that location."""
        self.draft.note(at, self.table.place(row))
        for key, column in self.columns.items():
            if key != skip and row(column) is not None and key[0] not in layout.BY_UNIT_UNCERTAINTY:
                self.draft.put((*at, *key), self.value(row, key, (*at, *key)), self.table.place(row, column))

    def is_total(self, row: Row) -> bool:
        name = row(self.columns["name",]) if ("name",) in self.columns else None
        return (
            row is self.table.rows[-1]
            and len(self.table.rows) > 1
            and squeezed(str(name)) in ("total", "totals", "sum")
        )

    def warn_of_gaps(self, row: Row) -> None:
        """A missing term is zero, but one blank among a curve's terms, where other rows have it, may be a slip."""
        given = {key[:-1] for key, column in self.columns.items() if len(key) > 1 and row(column) is not None}
        for key, column in self.columns.items():
            if (
                key[:-1] in given
                and row(column) is None
                and any(other(column) is not None for other in self.table.rows)
            ):
                warnings.warn(
                    f"{self.table.place(row, column)} is blank, and counts as zero", CaseWarning, stacklevel=2
                )

    def owned(self, required: list[Key], *kinds: str) -> Iterator[tuple[Row, tuple[str, int]]]:
        """Each row with the unit that its first column names."""
        missing = [key[0] for key in required if key not in self.columns]
        if missing and self.table.rows:
            self.draft.complain(self.table.source, f"needs the column {' and '.join(missing)}")
        for row in [] if missing else self.table.rows:
            name = text_of(row(self.columns[required[0]]) or "")
            if owner := find_unit(self.draft.raw, name, *kinds):
                yield row, owner
            else:
                known = [str(unit.get("name")) for kind in kinds for unit in self.draft.raw.get(kind) or ()]
                wrong = f"no {' or '.join(kinds)} is named {name!r}; {suggest(name, known)}"
                self.draft.complain(self.table.place(row, self.columns[required[0]]), wrong)


def read_units(draft: Draft, kind: str, grid: Grid) -> None:
    records = Records(draft, kind, grid)
    draft.raw[kind] = [{} for _ in records.table.rows]
    for index, row in enumerate(records.table.rows):
        if records.is_total(row):
            draft.complain(records.table.place(row), "looks like a row of totals; remove it, or rename the unit")
        records.fill(row, (kind, index))
        records.warn_of_gaps(row)
        for key in layout.BY_UNIT_UNCERTAINTY:
            if (column := records.columns.get((key,))) is not None and row(column) is not None:
                place, at = (
                    records.table.place(row, column),
                    ("uncertainty", key, str(draft.raw[kind][index].get("name"))),
                )
                if isinstance(draft.raw.get("uncertainty", {}).get(key, {}), dict):
                    draft.put(at, records.value(row, (key,), at), place)
                else:
                    draft.complain(place, f"{key} is in the settings too; keep one of the two")


def read_planes(draft: Draft, grid: Grid) -> None:
    records = Records(draft, "planes", grid)
    for row, (kind, index) in records.owned([("reservoir",)], "reservoir"):
        (planes := draft.raw[kind][index].setdefault("planes", [])).append({})
        records.fill(row, (kind, index, "planes", len(planes) - 1), skip=("reservoir",))


def read_zones(draft: Draft, grid: Grid) -> None:
    records = Records(draft, "zones", grid)
    for row, (kind, index) in records.owned(layout.COLUMNS["zones"], "thermal", "reservoir"):
        key, native = ("prohibited_power", "MW") if kind == "thermal" else ("prohibited_discharge", "flow")
        zones = draft.raw[kind][index].setdefault(key, [])
        at, ends = (kind, index, key, len(zones)), [("low",), ("high",)]
        factors = [draft.factor(records.table, records.columns[end], records.units[end], native) for end in ends]
        zones.append([records.value(row, end, at, factor) for end, factor in zip(ends, factors)])
        draft.note(at, records.table.place(row))


def read_past_releases(draft: Draft, grid: Grid) -> None:
    records = Records(draft, "past_releases", grid)
    for row, (kind, index) in records.owned([("reservoir",), ("flow",)], "reservoir"):
        plant = draft.raw[kind][index]
        if not isinstance(plant.setdefault("past_release", []), list):
            draft.complain(records.table.place(row), "the reservoir table gives past_release too; keep one of the two")
            continue
        for column, key in (("flow", "past_release"), ("hours", "past_hours")):
            if column == "flow" or ((column,) in records.columns and row(records.columns[column,]) is not None):
                at = (kind, index, key, len(plant.setdefault(key, [])))
                plant[key].append(records.value(row, (column,), at))
                draft.note(at, records.table.place(row, records.columns[column,]))


def read_coefficients(draft: Draft, grid: Grid) -> None:
    records = Records(draft, "coefficients", grid)
    if records.table.rows:
        draft.put(("uncertainty", "coefficients"), [{} for _ in records.table.rows], grid.source)
    for index, row in enumerate(records.table.rows):
        records.fill(row, ("uncertainty", "coefficients", index))
