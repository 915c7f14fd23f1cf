"""The table of the future cost: a row per cut, and a column per reservoir."""

import re
import warnings

from hydrothermal.data.errors import CaseWarning
from hydrothermal.data.formats.tables import layout, numerals
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.fields import Field, Key
from hydrothermal.data.formats.tables.grid import Grid
from hydrothermal.data.formats.tables.names import Names
from hydrothermal.data.formats.tables.records import Records, is_total
from hydrothermal.data.headings import split_unit, squeezed

_CONSTANT: Key = ("constant",)
_LABEL: Key = ("cut",)
_OWN = dict.fromkeys(["constant", "intercept"], _CONSTANT) | dict.fromkeys(["cut", "name", "id", "number"], _LABEL)
_SLOPE = re.compile(r"slopes?[ :._]\s*", re.IGNORECASE)


class _Cuts(Records):
    def __init__(self, draft: Draft, grid: Grid) -> None:
        self._names = Names(draft.raw)
        super().__init__(draft, "future_cost", grid)

    def meaning(self, header: str) -> tuple[Key | None, str | None]:
        """`slope:Upper`, or just `Upper`. A name may itself end in brackets, so it is tried whole first."""
        text, unit = split_unit(header)
        if squeezed(text) == "constant":
            return _CONSTANT, unit
        for name in (_without_prefix(header), header):
            if self._names.exact(name, ["reservoir"]):
                return ("slopes", name), None
        found = self._names.find(_without_prefix(text), ["reservoir"]) or self._names.find(text, ["reservoir"])
        return ("slopes", self._names.at(found)) if found else _OWN.get(squeezed(text)), unit

    def recognises(self, header: str) -> bool:
        """A row of numbers is no header, even if the reservoirs are named by numbers."""
        return not numerals.is_number(header) and super().recognises(header)

    def advice(self, header: str) -> str:
        known = ["constant", *(f"slope:{name}" for name in self._names.of(["reservoir"]))]
        return self.draft.suggest(
            header if squeezed(header)[:3] == "con" else f"slope:{_without_prefix(header)}", known
        )

    def field(self, key: Key) -> Field:
        return Field(unit=layout.field_of(self.name, key[:1]).unit)


def _without_prefix(header: str) -> str:
    return header[prefix.end() :] if (prefix := _SLOPE.match(header)) else header


def read_cuts(draft: Draft, grid: Grid) -> None:
    records = _Cuts(draft, grid)
    cells = records.cells({key: records.field(key) for key in records.columns if key != _LABEL})
    draft.raw["future_cost"] = [{} for _ in records.table.rows]
    has_constants = any(records.cell(row, _CONSTANT) is not None for row in records.table.rows)
    for index, row in enumerate(records.table.rows):
        if all(records.cell(row, key) is None for key in cells):
            draft.complain(records.table.place(row), "has no constant and no slope; fill the row, or remove it")
        elif is_total(records.cell(row, _LABEL)):
            draft.complain(records.table.place(row), "looks like a row of totals; remove it")
        elif has_constants and records.cell(row, _CONSTANT) is None:
            warnings.warn(f"{records.place(row, _CONSTANT)} is blank, and counts as zero", CaseWarning, stacklevel=2)
        records.fill(row, ("future_cost", index), cells)
