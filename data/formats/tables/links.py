"""Series that a TOML or JSON case takes from a CSV file: `demand = { file = "load.csv", column = "Load (MW)" }`."""

from functools import partial
from pathlib import Path
from typing import Any

from hydrothermal.data.errors import InputError, Location
from hydrothermal.data.formats.tables import sources
from hydrothermal.data.formats.tables.cells import Cells
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.periods import Periods
from hydrothermal.data.formats.tables.series_headers import field_at
from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.schema.explain import locate
from hydrothermal.data.schema.network import leading_series, period_count
from hydrothermal.data.schema.raw import Raw, each_series
from hydrothermal.data.times.horizon import Horizon


def follow_links(draft: Draft, folder: Path) -> None:
    """Replace each link by its column. The leading series sets the horizon, and other files are matched to it."""
    files: dict[Path, dict[Location, tuple[Raw, str]]] = {}
    leader = leading_series(draft.raw)
    for location, holder in sorted(each_series(draft.raw), key=lambda one: one[0] != leader):
        if isinstance(link := holder[key := str(location[-1])], dict):
            holder[key] = None
            if link.keys() == {"file", "column"} and all(isinstance(value, str) for value in link.values()):
                files.setdefault(folder / link["file"], {})[location] = holder, link["column"]
            else:
                wrong = 'must be a number, a list, or { file = "name.csv", column = "header" }'
                draft.complain(locate(draft.raw, location), wrong, location)
    horizon, leading = Horizon(draft.raw), list[Periods]()
    for path, links in files.items():
        try:
            draft.include(grid := sources.csv_grid(path, draft.options.encoding))
        except InputError as error:
            for location in links:
                draft.complain(locate(draft.raw, location), str(error), location)
            continue
        periods = Periods(draft, grid, partial(_matches, {squeezed(wanted) for _, wanted in links.values()}))
        if links.keys() & {leader, ("hours",)}:
            leading.append(periods)  # its stamps wait for the lengths, with which they must agree
        else:
            _set_horizon(leading, horizon)
            periods.set_horizon(horizon, may_be_longer=True)
        columns: dict[str, list[int]] = {}
        for column, header in periods.table.columns.items():
            for word in _words(header):
                columns.setdefault(word, []).append(column)
        for location, (holder, wanted) in links.items():
            holder[str(location[-1])] = _column(draft, periods, location, wanted, columns.get(squeezed(wanted), []))
    _set_horizon(leading, horizon)
    if leader and draft.raw.get("bus") and period_count(draft.raw) is None:
        draft.raw["periods"] = 1  # the link that would have told has its own complaint


def _set_horizon(waiting: list[Periods], horizon: Horizon) -> None:
    while waiting:
        waiting.pop(0).set_horizon(horizon)


def _column(draft: Draft, periods: Periods, location: Location, wanted: str, alike: list[int]) -> list[Any] | None:
    """`alike` are the columns whose header is the wanted one but for case, spacing and unit."""
    table = periods.table
    columns = [column for column in alike if table.columns[column] == wanted] or alike
    if len(columns) != 1:
        wrong = f"{wanted!r} {'stands twice in' if columns else 'is no column of'} {table.source}"
        mend = draft.suggest(wanted, table.columns.values())
        draft.complain(locate(draft.raw, location), f"{wrong}; {mend}", location)
        return None
    unit = _unit(draft, location, table.columns[columns[0]])
    return Cells(draft, table, columns[0], field_at(location), unit).series(periods.rows, location)


def _unit(draft: Draft, location: Location, header: str) -> str | None:
    """The brackets in which a name such as `Lake (upper)` ends hold no unit."""
    name = str(draft.raw[str(location[0])][location[1]].get("name")) if location[1:] else ""
    return None if split_unit(name)[1] and header.endswith(name) else split_unit(header)[1]


def _words(header: str) -> set[str]:
    return {squeezed(header), squeezed(split_unit(header)[0])}


def _matches(wanted: set[str], header: str) -> bool:
    return not wanted.isdisjoint(_words(header))
