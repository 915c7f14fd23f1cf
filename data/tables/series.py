"""Tables with a row per period: their order, their time stamps and their columns."""

import re
import warnings
from collections import Counter
from datetime import date, datetime
from itertools import pairwise
from typing import Any

from hydrothermal.data import timeline
from hydrothermal.data.errors import CaseWarning, Location, suggest
from hydrothermal.data.tables import stamps
from hydrothermal.data.tables.draft import Draft
from hydrothermal.data.tables.grid import Grid, Row, Table, split_unit, squeezed, text_of

_LABELS = {
    **dict.fromkeys(["period", "hour", "interval", "t", "step", "index", "unnamed0"], "period"),
    **dict.fromkeys(["time", "timestamp", "datetime", "start"], "time"),
    "date": "date",
}
_OWN = {**dict.fromkeys(["demand", "load", "pd"], "demand"), **dict.fromkeys(["hours", "duration", "length"], "hours")}
_PER_UNIT = {"inflow": "reservoir", "speed": "wind", "power": "wind"}
_WORD = r"(inflow|speed|power)s?"
NATIVE_UNITS = {"demand": "MW", "hours": "h", "inflow": "flow", "speed": "m/s", "power": "MW"}


def label_of(header: str) -> str | None:
    """`period`, `time` or `date` for a column that only labels the rows."""
    return _LABELS.get(squeezed(split_unit(header)[0]))


def label_columns(table: Table) -> dict[str, int]:
    """A column is told by its content too: a `time` of 1, 2, 3 counts periods, and an `hour` of 00:00 is a time."""
    found = {}
    for column, header in table.columns.items():
        if (label := label_of(header)) in ("period", "time") and table.rows:
            label = "period" if re.fullmatch(r"\d{1,4}([.,]0*)?", text_of(table.rows[0](column))) else "time"
        if label:
            found[label] = column
    return found


def ordered_rows(draft: Draft, table: Table) -> list[Row]:
    """The rows by period. A gap or a repeat in the count is refused, as is a gap in a table of one column."""
    draft.problems += table.strays()
    labels = label_columns(table)
    if len(table.columns) == 1:
        gaps = [later.number - earlier.number > 1 for earlier, later in pairwise(table.rows)]
        for row, gap in zip(table.rows, gaps if not all(gaps) or len(gaps) < 2 else ()):
            if gap:
                draft.complain(table.place(Row(row.number + 1, []), min(table.columns)), "is blank; give a number")
    if "period" not in labels:
        return table.rows
    counts = [draft.number(table, row, labels["period"]) for row in table.rows]
    if None in counts or not counts:
        return table.rows
    numbered = sorted(zip(counts, table.rows), key=lambda pair: pair[0] or 0)
    if "time" in labels or "date" in labels:  # the stamps set the order, and the count may start anew each day
        return table.rows
    for (earlier, _), (later, row) in pairwise(numbered):
        if (later or 0) - (earlier or 0) != 1:
            wrong = f"period {later:g} stands twice" if later == earlier else f"period {later:g} follows {earlier:g}"
            draft.complain(table.place(row, labels["period"]), f"{wrong}; number the rows 1, 2, 3, ...")
    return [row for _, row in numbered]


def stamp_cells(table: Table, rows: list[Row]) -> tuple[int, list[Any]] | None:
    """The column of the stamps and its cells, joined from a date and a time of day where the table has both."""
    labels = label_columns(table)
    if not rows or not labels.keys() & {"time", "date"}:
        return None
    column = labels.get("date", labels.get("time", 0))
    days = [row(column) for row in rows]
    if not ({"time", "date"} <= labels.keys()):
        return (column, days) if "time" in labels or "period" not in labels or len(set(days)) == len(days) else None
    return column, [
        f"{day:%Y-%m-%d} {row(labels['time'])}" if isinstance(day, date) else f"{day} {row(labels['time'])}"
        for day, row in zip(days, rows)
    ]


def read_horizon(draft: Draft, table: Table, rows: list[Row]) -> None:
    """Take `start` and the period lengths from the stamps. Where the case gives them too, they must agree."""
    if (found := stamp_cells(table, rows)) is None:
        return
    (column, cells), raw = found, draft.raw
    try:
        zone = raw.get("timezone")
        start, gaps, offsets = stamps.horizon(stamps.read_stamps(cells, draft.options.date_order), zone and str(zone))
    except stamps.BadStamp as error:
        draft.complain(table.place(rows[error.index], column), str(error))
        return
    except ValueError:  # the zone is unknown, which the case reports
        return
    place = table.place(rows[0], column)
    if start is not None and not _same_start(raw.get("start"), start, zone and str(zone)):
        draft.complain(place, f"is not the case's start, {raw['start']}; remove one of the two")
    elif start is not None and raw.get("start") is None:
        draft.put(("start",), start, place)
    if offsets:
        raw["utc_offset"] = offsets
    if (given := raw.get("hours")) is None:
        if gaps:
            draft.put(("hours",), gaps[0] if len(set(gaps)) == 1 else [*gaps, gaps[-1]], place)
            _warn_of_odd_gap(table, rows, gaps)
        return
    for row, gap, length in zip(rows[1:], gaps, given if isinstance(given, list) else [given] * len(gaps)):
        if isinstance(length, int | float) and abs(gap - length) > 1e-3:
            draft.complain(
                table.place(row, column), f"is {gap:g} h after the row above, but hours is {length:g}; remove hours"
            )
            return


def _same_start(given: Any, start: datetime, zone: str | None) -> bool:
    try:
        both = (start, start if given is None else stamps.read_stamps([given], None)[0])
        first, second = (timeline.stamps(moment, [1.0], zone, ())[0] for moment in both)
        return first == second
    except ValueError:
        return False


def _warn_of_odd_gap(table: Table, rows: list[Row], gaps: list[float]) -> None:
    (usual, count), *_ = Counter(gaps).most_common()
    if len(gaps) > 5 and count == len(gaps) - 1:
        row, gap = next((row, gap) for row, gap in zip(rows, gaps) if gap != usual)
        message = f"{table.place(row)} lasts {gap:g} h and all others {usual:g} h; is a row missing, or `timezone`?"
        warnings.warn(message, CaseWarning, stacklevel=2)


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

    table = grid.table(lambda header: bool(label_of(header) or meaning(header)[0]))
    rows, seen = ordered_rows(draft, table), set()
    for column, header in table.columns.items():
        location, unit = meaning(header)
        place = table.place(table.header, column)
        if location is None:
            if not label_of(header):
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
    read_horizon(draft, table, rows)


def _names(raw: dict[str, Any]) -> list[Any]:
    return [unit.get("name") for kind in ("reservoir", "wind") for unit in raw.get(kind) or ()]
