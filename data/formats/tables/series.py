"""The table of series: which series each of its columns holds."""

import re
import warnings
from typing import Any

from hydrothermal.data.errors import CaseWarning, Location, suggest
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.grid import Grid
from hydrothermal.data.formats.tables.periods import Periods
from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.times.columns import role_of
from hydrothermal.data.times.horizon import Horizon

_OWN = {**dict.fromkeys(["demand", "load", "pd"], "demand"), **dict.fromkeys(["hours", "duration", "length"], "hours")}
_PER_UNIT = {"inflow": "reservoir", "speed": "wind", "power": "wind"}
_WORD = r"(inflow|speed|power)s?"
NATIVE_UNITS = {"demand": "MW", "hours": "h", "inflow": "flow", "speed": "m/s", "power": "MW"}


def _target(raw: dict[str, Any], text: str) -> Location | None:
    """The series that a header names: `Load`, `inflow:H1`, `H1 inflow`, or `Inflows` if there is one reservoir."""
    if squeezed(text) in _OWN:
        return (_OWN[squeezed(text)],)
    leading = re.fullmatch(rf"(?:wind[ _]*)?{_WORD}(?:[ :._]\s*(.*))?", text, re.IGNORECASE)
    trailing = re.fullmatch(rf"(.*?)[ :._]+{_WORD}", text, re.IGNORECASE)
    readings = ([(leading[1], leading[2])] if leading else []) + ([(trailing[2], trailing[1])] if trailing else [])
    for word, name in readings:
        kind = _PER_UNIT[word.lower()]
        index = find_unit(raw, name, kind) if name else (kind, 0) if len(raw.get(kind) or ()) == 1 else None
        if index:
            return (*index, word.lower())
    return None


def find_unit(raw: dict[str, Any], name: str, *kinds: str) -> tuple[str, int] | None:
    """The unit of that name, or else the only one whose name differs from it in case and spacing alone."""
    names = {(kind, i): str(unit.get("name")) for kind in kinds for i, unit in enumerate(raw.get(kind) or ())}
    alike = [at for at, own in names.items() if squeezed(own) == squeezed(name) != ""]
    return next((at for at, own in names.items() if own == name), alike[0] if len(alike) == 1 else None)


def read_series(draft: Draft, grid: Grid) -> None:
    raw = draft.raw

    def meaning(header: str) -> tuple[Location | None, str | None]:
        text, unit = split_unit(header)
        exact = _target(raw, header) if header.partition(":")[2] in _names(raw) else None
        return (exact, None) if exact else (_target(raw, text), unit)

    periods = Periods(draft, grid, lambda header: meaning(header)[0] is not None)
    table, rows, seen = periods.table, periods.rows, set()
    for column, header in periods.value_columns.items():
        location, unit = meaning(header)
        place = table.place(table.header, column)
        if location is None:
            if not role_of(header):
                known = [f"{key}:{u.get('name')}" for key, kind in _PER_UNIT.items() for u in raw.get(kind) or ()]
                draft.complain(
                    place, f"unknown column; {suggest(header, ['demand', 'hours', 'time', 'period', *known])}"
                )
            continue
        holder: Any = raw if len(location) == 1 else raw[str(location[0])][location[1]]
        if location in seen or location[-1] in holder:
            draft.complain(place, f"{location[-1]} is given twice, here and in another column or table; keep one")
        seen.add(location)
        factor = draft.factor(table, column, unit, NATIVE_UNITS[str(location[-1])])
        holder[location[-1]] = draft.series(table, rows, column, location, factor)
    dry = [str(plant.get("name")) for plant in raw.get("reservoir") or () if "inflow" not in plant]
    if dry and any(location[-1] == "inflow" for location in seen):
        warnings.warn(f"no inflow is given for {', '.join(dry)}, so it counts as zero", CaseWarning, stacklevel=2)
    if "demand" not in raw:
        draft.complain(table.source, "has no `demand` column; add one, in MW", ("demand",))
    periods.set_horizon(Horizon(raw))


def _names(raw: dict[str, Any]) -> list[Any]:
    return [unit.get("name") for kind in ("reservoir", "wind") for unit in raw.get(kind) or ()]
