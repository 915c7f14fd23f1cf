"""Series that a TOML or JSON case takes from a CSV file: `demand = { file = "load.csv", column = "Load (MW)" }`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from hydrothermal.data.errors import InputError, Location, suggest
from hydrothermal.data.explain import locate
from hydrothermal.data.tables import series, sources
from hydrothermal.data.tables.draft import Draft
from hydrothermal.data.tables.grid import Row, Table, split_unit, squeezed


def _links(raw: dict[str, Any]) -> Iterator[tuple[Location, dict[str, Any]]]:
    """Each link's location, and the table that holds it."""
    holders: list[tuple[Location, Any, tuple[str, ...]]] = [((), raw, ("hours", "demand"))]
    for kind, keys in (("reservoir", ("inflow",)), ("wind", ("power", "speed"))):
        holders += [
            ((kind, i), unit, keys) for i, unit in enumerate(raw[kind] if isinstance(raw.get(kind), list) else ())
        ]
    for at, holder, linkable in holders:
        yield from (
            ((*at, key), holder) for key in linkable if isinstance(holder, dict) and isinstance(holder.get(key), dict)
        )


def follow_links(draft: Draft, folder: Path) -> None:
    """Replace each link by its column. Each file's time stamps set the horizon, or must agree with it."""
    read: dict[Path, tuple[Table, list[Row]]] = {}
    for location, holder in list(_links(draft.raw)):
        key = str(location[-1])
        link, place, holder[key] = holder[key], locate(draft.raw, location), None
        if link.keys() != {"file", "column"} or not all(isinstance(value, str) for value in link.values()):
            draft.complain(place, 'must be a number, a list, or { file = "name.csv", column = "header" }', location)
            continue
        path, wanted = folder / link["file"], link["column"]
        try:
            if path not in read:
                draft.include(grid := sources.csv_grid(path, draft.options.encoding))
                table = grid.table(partial(_is_header, wanted))
                read[path] = table, series.ordered_rows(draft, table)
        except InputError as error:
            draft.complain(place, str(error), location)
            continue
        table, rows = read[path]
        columns = [column for column, header in table.columns.items() if header == wanted]
        columns = columns or [column for column, header in table.columns.items() if _matches(header, wanted)]
        if len(columns) != 1:
            wrong = "stands twice in" if columns else "is no column of"
            draft.complain(
                place, f"{wanted!r} {wrong} {path.name}; {suggest(wanted, table.columns.values())}", location
            )
            continue
        factor = draft.factor(table, columns[0], split_unit(table.columns[columns[0]])[1], series.NATIVE_UNITS[key])
        holder[key] = draft.series(table, rows, columns[0], location, factor)
    for table, rows in read.values():
        series.read_horizon(draft, table, rows)


def _matches(header: str, wanted: str) -> bool:
    return squeezed(wanted) in (squeezed(header), squeezed(split_unit(header)[0]))


def _is_header(wanted: str, header: str) -> bool:
    return _matches(header, wanted) or bool(series.label_of(header))
