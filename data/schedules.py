"""Read a schedule that someone else made, in whole or in part."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError, Problem, brief, suggest
from hydrothermal.data.tables.grid import squeezed
from hydrothermal.data.tables.series import label_of
from hydrothermal.data.values import number

Columns = dict[tuple[str, str], list[float]]
"""Values per period by quantity and unit name."""

QUANTITIES = ("power", "discharge", "spill", "volume")
_IGNORED = ("demand", "load", "loss", "price", "hours")


def column_key(case: Case, header: str) -> tuple[str, str] | None:
    """The quantity and unit of a header such as `power:T1`, `Discharge H1` or, for an output, just `T1`.

    None for the columns that only label the rows or repeat the demand.
    """
    names = [plant.name for plant in case.plants]
    if match := re.fullmatch(rf"({'|'.join(QUANTITIES)})\s*[:_ .]\s*(.+)", header.strip(), re.IGNORECASE):
        quantity, name = match[1].lower(), match[2]
    elif header in names:
        quantity, name = "power", header
    elif label_of(header) or squeezed(header) in _IGNORED:
        return None
    else:
        examples = [f"power:{names[0]}", *(f"discharge:{plant.name}" for plant in case.reservoir[:1])]
        raise ValueError(f"name a column by its quantity and unit, such as {' or '.join(examples)}")
    holders = {"power": case.plants, "discharge": (*case.hydro, *case.reservoir)}.get(quantity, case.reservoir)
    known = [plant.name for plant in holders]
    alike = [name] if name in known else [own for own in known if squeezed(own) == squeezed(name) != ""]
    if len(alike) != 1:
        raise ValueError(f"the case has no unit {name!r} with a {quantity} per period; {suggest(name, known)}")
    return quantity, alike[0]


def _flat(source: Any) -> Iterator[tuple[str, Any]]:
    """A table with headers like `power:T1`, or a mapping from quantities to tables, as headers and columns."""
    saved_result = isinstance(source, Mapping) and "status" in source
    for key, value in source.items():
        if key in QUANTITIES and hasattr(value, "items"):
            yield from ((f"{key}:{name}", column) for name, column in value.items())
        elif not saved_result and value is not None:
            yield ":".join(map(str, key)) if isinstance(key, tuple) else str(key), value


def columns_from(case: Case, source: Any) -> Columns:
    """The columns of a DataFrame or a dict."""
    if not hasattr(source, "items"):
        raise InputError(f"a schedule is a table with columns like power:T1, or a dict of them, not {brief(source)}")
    columns: Columns = {}
    problems = []
    for header, column in _flat(source):
        try:
            key = column_key(case, header)
        except ValueError as error:
            problems.append(Problem(f"column {header!r}", str(error)))
            continue
        if key is None:
            continue
        values = column.tolist() if hasattr(column, "tolist") else column
        if key in columns or not isinstance(values, list | tuple) or len(values) != case.periods:
            wrong = "stands twice; keep one" if key in columns else f"must have {case.periods} values, one per period"
            problems.append(Problem(f"column {header!r}", wrong))
            continue
        columns[key] = []
        for period, value in enumerate(values, 1):
            try:
                columns[key].append(number(value))
            except ValueError as error:
                problems.append(Problem(f"column {header!r}, period {period}", str(error)))
    if problems:
        raise InputError(problems, "the schedule")
    return columns
