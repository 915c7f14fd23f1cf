"""Series that a TOML or JSON case takes from a CSV file: `demand = { file = "load.csv", column = "Load (MW)" }`."""

from functools import partial
from pathlib import Path

from hydrothermal.data.errors import InputError, Location, suggest
from hydrothermal.data.formats.tables import series, sources
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.periods import Periods
from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.schema.explain import locate
from hydrothermal.data.schema.raw import Raw, each_series
from hydrothermal.data.times.horizon import Horizon


def follow_links(draft: Draft, folder: Path) -> None:
    """Replace each link by its column. Demand's time stamps set the horizon, and other files are matched to it."""
    files: dict[Path, dict[Location, tuple[Raw, str]]] = {}
    for location, holder in list(each_series(draft.raw)):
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
        periods = Periods(draft, grid, partial(_matches, [wanted for _, wanted in links.values()]))
        if links.keys() & {("demand",), ("hours",)}:
            leading.append(periods)  # its stamps wait for the lengths, with which they must agree
        else:
            _set_horizon(leading, horizon)
            periods.set_horizon(horizon, may_be_longer=True)
        for location, (holder, wanted) in links.items():
            holder[str(location[-1])] = _column(draft, periods, location, wanted)
    _set_horizon(leading, horizon)


def _set_horizon(waiting: list[Periods], horizon: Horizon) -> None:
    while waiting:
        waiting.pop(0).set_horizon(horizon)


def _column(draft: Draft, periods: Periods, location: Location, wanted: str) -> list[float | None] | None:
    table = periods.table
    columns = [column for column, header in table.columns.items() if header == wanted]
    columns = columns or [column for column, header in table.columns.items() if _matches([wanted], header)]
    if len(columns) != 1:
        wrong = f"{wanted!r} {'stands twice in' if columns else 'is no column of'} {table.source}"
        draft.complain(locate(draft.raw, location), f"{wrong}; {suggest(wanted, table.columns.values())}", location)
        return None
    unit, native = split_unit(table.columns[columns[0]])[1], series.NATIVE_UNITS[str(location[-1])]
    return draft.series(table, periods.rows, columns[0], location, draft.factor(table, columns[0], unit, native))


def _matches(wanted: list[str], header: str) -> bool:
    return any(squeezed(name) in (squeezed(header), squeezed(split_unit(header)[0])) for name in wanted)
