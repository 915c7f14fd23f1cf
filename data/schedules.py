"""Read a schedule that someone else made, in whole or in part."""

from collections.abc import Iterator, Mapping
from typing import Any

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError, Problem, brief, suggest
from hydrothermal.data.values import number

Columns = dict[tuple[str, str], list[float]]
"""Values per period by quantity and unit name."""

QUANTITIES = ("power", "discharge", "spill", "volume")
_INDEXES = ("period", "time")


def column_key(case: Case, header: str) -> tuple[str, str] | None:
    """The quantity and unit of a header such as `power:T1`. None for the columns that only label the rows."""
    quantity, colon, name = (part.strip() for part in header.partition(":"))
    quantity = quantity.lower()
    if not colon and quantity in _INDEXES:
        return None
    holders = {"power": case.plants, "discharge": (*case.hydro, *case.reservoir)}.get(quantity, case.reservoir)
    names = [plant.name for plant in holders]
    if not colon or quantity not in QUANTITIES:
        examples = [f"power:{plant.name}" for plant in case.plants[:1]] + [
            f"discharge:{p.name}" for p in case.reservoir[:1]
        ]
        raise ValueError(f"name a column by its quantity and unit, such as {' or '.join(examples)}")
    if name not in names:
        raise ValueError(f"the case has no unit {name!r} with a {quantity} per period; {suggest(name, names)}")
    return quantity, name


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
