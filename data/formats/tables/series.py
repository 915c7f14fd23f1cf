"""The table of series: a row per period, and a column for each value that changes by period."""

import warnings
from contextlib import suppress
from typing import Any

from hydrothermal.data.errors import CaseWarning, brief
from hydrothermal.data.formats.tables.cells import Cells
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.grid import Grid
from hydrothermal.data.formats.tables.periods import Periods
from hydrothermal.data.formats.tables.series_headers import SeriesHeaders, field_at
from hydrothermal.data.times.horizon import Horizon
from hydrothermal.data.times.roles import role_of
from hydrothermal.data.times.stamps import BadTime


def read_series(draft: Draft, grid: Grid) -> None:
    raw, headers = draft.raw, SeriesHeaders(draft)
    periods = Periods(draft, grid, lambda header: headers.meaning(header)[0] is not None)
    table, seen = periods.table, set()
    with suppress(BadTime):  # drops the empty rows of a skipped hour; a fault is reported once the lengths are known
        periods.axis(Horizon(raw))
    for column, header in periods.value_columns.items():
        location, unit = headers.meaning(header)
        place = table.place(table.header, column)
        if location is None:
            if not role_of(header):
                draft.complain(place, f"unknown column; {headers.advice(header)}")
            continue
        holder: Any = raw if len(location) == 1 else raw[str(location[0])][location[1]]
        if location[-1] in holder:
            other = draft.place_of(location) or "another column or table"
            draft.complain(place, f"{location[-1]} is given twice, here and in {other}; keep one")
        seen.add(location[-1])
        holder[location[-1]] = Cells(draft, table, column, field_at(location), unit).series(periods.rows, location)
    dry = [str(plant.get("name")) for plant in raw.get("reservoir") or () if "inflow" not in plant]
    if dry and "inflow" in seen:
        warnings.warn(f"no inflow is given for {', '.join(dry)}, so it counts as zero", CaseWarning, stacklevel=2)
    if ("demand" not in raw and raw.get("bus")) or isinstance(raw.get("demand"), int | float):
        if periods.rows and (stated := raw.setdefault("periods", len(periods.rows))) not in (None, len(periods.rows)):
            wrong = f"has {len(periods.rows)} rows, but periods is {brief(stated)}; correct one of them"
            draft.complain(table.source, wrong)
            raw["periods"] = len(periods.rows)
    elif "demand" not in raw:
        draft.complain(table.source, "has no `demand` column; add one, in MW", ("demand",))
    periods.set_horizon(Horizon(raw))
