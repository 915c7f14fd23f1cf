"""A schedule from a CSV file or a workbook."""

from functools import partial
from pathlib import Path

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.schedules import Columns, ScheduleHeaders, check_times
from hydrothermal.data.formats.tables import numerals, sources
from hydrothermal.data.formats.tables.cells import Cells
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.fields import Field
from hydrothermal.data.formats.tables.grid import Grid, Options
from hydrothermal.data.formats.tables.periods import Periods
from hydrothermal.data.formats.tables.workbooks import workbook_grids
from hydrothermal.data.headings import split_unit
from hydrothermal.data.schema.quantities import BY_NAME
from hydrothermal.data.times.roles import role_of
from hydrothermal.data.times.stamps import BadTime


def _grid(path: Path, options: Options) -> Grid:
    if path.suffix.lower() not in sources.WORKBOOK_SUFFIXES:
        return sources.csv_grid(path, options.encoding)
    sheets = {title.strip().lower(): grid for title, grid in workbook_grids(path).items() if grid.rows}
    if "schedule" not in sheets and len(sheets) != 1:
        raise InputError(
            f"has {len(sheets)} sheets with data; name the one that holds the schedule 'schedule'", str(path)
        )
    return sheets.get("schedule") or next(iter(sheets.values()))


def _meaning(headers: ScheduleHeaders, header: str) -> tuple[tuple[str, str] | None, str | None]:
    """The column's key and unit. A name may itself end in brackets, so it is tried whole first."""
    text, unit = split_unit(header)
    if unit is None or headers.ends_in_a_name(header):
        return headers.key(header), None
    return headers.key(text), unit


def read_schedule(case: Case, path: Path, options: Options) -> Columns:
    headers = ScheduleHeaders(case)

    def recognises(header: str) -> bool:
        try:
            return _meaning(headers, header)[0] is not None or not role_of(header)
        except ValueError:
            return False

    grid = _grid(path, options)
    draft = Draft([grid], options, {"units": {key: unit for key, unit in case.units if unit}})
    periods, columns = Periods(draft, grid, recognises), Columns()
    table, rows = periods.table, periods.rows
    if len(rows) != case.periods:
        draft.complain(table.source, f"has {len(rows)} rows but the case has {case.periods} periods; give one row each")
    else:
        try:
            check_times(case, periods.times, periods.notation)
        except BadTime as error:
            periods.complain(error)
    for column, header in periods.value_columns.items():
        place = table.place(table.header, column)
        key, unit = draft.attempt(place.__str__, partial(_meaning, headers, header)) or (None, None)
        if key in columns:
            draft.complain(place, "stands twice; keep one")
        elif key is not None and unit and BY_NAME[key[0]].measure in ("flow", "volume") and not case.units.flow:
            draft.complain(place, f"cannot convert {unit!r}, as the case has no units; take it out of the header")
        elif key is not None and key[0] == "on" and all(numerals.is_flag(row(column)) for row in rows):
            columns[key] = list(map(float, Cells(draft, table, column, Field("flag"), unit).series(rows, key)))
        elif key is not None:
            columns[key] = Cells(draft, table, column, Field(unit=BY_NAME[key[0]].measure), unit).series(rows, key)
    if draft.problems:
        raise InputError(draft.problems, str(path))
    return columns
