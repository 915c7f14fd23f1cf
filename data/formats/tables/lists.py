"""Tables with a row per entry of a list inside a part: planes, zones, points, members and past releases."""

from itertools import pairwise
from typing import Any

from hydrothermal.data.errors import Location
from hydrothermal.data.formats.tables import layout
from hydrothermal.data.formats.tables.cells import Cells
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.fields import Key
from hydrothermal.data.formats.tables.grid import Grid, Row
from hydrothermal.data.formats.tables.names import Position
from hydrothermal.data.formats.tables.records import Records


def by_owner(records: Records, required: list[Key], *kinds: str) -> dict[Position, list[Row]]:
    found: dict[Position, list[Row]] = {}
    for row, owner in records.owned(required, *kinds):
        found.setdefault(owner, []).append(row)
    return found


def new_list(records: Records, at: Location, rows: list[Row]) -> list[Any] | None:
    """The list that these rows are to fill, or None if the case has a value there already."""
    holder: Any = records.draft.raw[str(at[0])][at[1]]
    for key in at[2:-1]:
        holder = holder.setdefault(key, {}) if isinstance(holder, dict) else None
    if not isinstance(holder, dict) or holder.get(at[-1], []) != []:
        wrong = f"the {at[0]} table gives {at[-1]} too; keep one of the two"
        records.draft.complain(records.table.place(rows[0]), wrong)
        return None
    entries: list[Any] = []
    span = f"{records.table.source}, rows {rows[0].number} to {rows[-1].number}"
    records.draft.put(at, entries, span if rows[1:] else records.table.place(rows[0]))
    return entries


def read_list(draft: Draft, grid: Grid, name: str) -> None:
    records, listing = Records(draft, name, grid), layout.LISTS[name]
    keys: list[Key] = [(column,) for column in listing.columns]
    by_kind: dict[str, dict[Key, Cells]] = {}  # a column's unit may depend on the kind
    for (kind, index), rows in by_owner(records, [(listing.owner,), *keys], *listing.keys).items():
        at: Location = (kind, index, *listing.key(kind))
        if (entries := new_list(records, at, rows)) is None:
            continue
        cells = by_kind[kind] = by_kind.get(kind) or records.cells(listing.fields(kind))
        for number, row in enumerate(rows):
            if keys:
                values = [cells[key].one(row, (*at, number)) for key in keys]
                entries.append(values if keys[1:] else values[0])
                draft.note((*at, number), records.table.place(row) if keys[1:] else records.place(row, keys[0]))
            else:
                entries.append({})
                records.fill(row, (*at, number), cells)
        if listing.rising:
            require_rising(records, at, entries, rows, keys[0])


def require_rising(records: Records, at: Location, points: list[Any], rows: list[Row], key: Key) -> None:
    for (before, _), (after, row) in pairwise(zip(points, rows)):
        if None not in (before[0], after[0]) and after[0] <= before[0]:
            wrong = f"{after[0]:g} is not above the {before[0]:g} of the point before; list them in rising order"
            records.draft.complain(records.place(row, key), wrong, at)


def read_past_releases(draft: Draft, grid: Grid) -> None:
    """The last row is the period before the horizon, so the shorter of a reservoir's lists begins with blanks."""
    records = Records(draft, "past_releases", grid)
    cells = records.cells()
    required: list[Key] = [("reservoir",), ("spill",) if ("spill",) in records.columns else ("flow",)]
    for owner, rows in by_owner(records, required, "reservoir").items():
        starts_with_spill = records.cell(rows[0], ("spill",)) is not None
        first = "spill" if starts_with_spill or ("flow",) not in records.columns else "flow"
        for column, key in layout.PAST.items():
            filled = (at for at, row in enumerate(rows) if column == first or records.cell(row, (column,)) is not None)
            filled_rows = rows[next(filled, len(rows)) :]
            if filled_rows and (entries := new_list(records, (*owner, key), filled_rows)) is not None:
                entries += cells[column,].series(filled_rows, (*owner, key))
