"""Read a schedule that someone else made, in whole or in part."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError, Problem, brief, suggest
from hydrothermal.data.headings import squeezed
from hydrothermal.data.schema.quantities import QUANTITIES, STATED, owners
from hydrothermal.data.schema.values import number, plain
from hydrothermal.data.times import indexed
from hydrothermal.data.times.columns import TimeColumns
from hydrothermal.data.times.horizon import Horizon
from hydrothermal.data.times.roles import Column, role_of
from hydrothermal.data.times.stamps import BadTime, Notation

Columns = dict[tuple[str, str], list[float]]
"""Values per period by quantity and unit name. That of the whole system, such as its deficit, has an empty name."""

_IGNORED = ("demand", "load", "hours", *(quantity.name for quantity in QUANTITIES if not quantity.owners))
_OF_A_UNIT = re.compile(rf"({'|'.join(STATED).replace('_', '[_ ]')})\s*[:_ .]\s*(.+)", re.IGNORECASE)
_PRICES = ("reserve_price:", "bus_price:")
_OWNERS = {"flow": "line", "bus_deficit": "bus", "reserve": "PRODUCT:UNIT"}


def _quantity(match: re.Match[str]) -> str:
    return match[1].casefold().replace(" ", "_")


class ScheduleHeaders:
    """What the headers of a schedule for one case mean."""

    def __init__(self, case: Case) -> None:
        self._examples = [f"power:{case.plants[0].name}", *(f"discharge:{plant.name}" for plant in case.reservoir[:1])]
        self._system = [one.name for one in QUANTITIES if not one.owners and one.optional and one.applies(case)]
        self._exact = {plant.name: ("power", plant.name) for plant in case.plants}
        self._alike: dict[str, dict[str, list[str]]] = {quantity: {} for quantity in STATED}
        for quantity, alike in self._alike.items():
            for name in owners(case, STATED[quantity].owners):
                self._exact[f"{quantity}:{name}"] = quantity, name
                alike.setdefault(squeezed(name), []).append(name)

    def ends_in_a_name(self, header: str) -> bool:
        if match := _OF_A_UNIT.fullmatch(header.strip()):
            names = self._alike[_quantity(match)].get(squeezed(match[2]), ())
            if any(name.endswith((")", "]")) for name in names):
                return True
        return header in self._exact or header.partition(":")[2].strip() in self._exact

    def key(self, header: str) -> tuple[str, str] | None:
        """The quantity and unit of a header such as `power:T1`, `Discharge H1`, `deficit` or, for an output, `T1`.

        None for the columns that only label the rows, repeat the demand or give prices.
        """
        if header in self._exact:
            return self._exact[header]
        if header.startswith(_PRICES):
            return None
        if match := _OF_A_UNIT.fullmatch(header.strip()):
            return self._of_a_unit(_quantity(match), match[2])
        if squeezed(header) in self._system:
            return squeezed(header), ""
        if role_of(header) or squeezed(header) in _IGNORED:
            return None
        raise ValueError(f"name a column by its quantity and unit, such as {' or '.join(self._examples)}")

    def _of_a_unit(self, quantity: str, name: str) -> tuple[str, str]:
        alike = self._alike[quantity].get(squeezed(name), [])
        if name in alike or (len(alike) == 1 and squeezed(name)):
            return quantity, name if name in alike else alike[0]
        known = [candidate for names in self._alike[quantity].values() for candidate in names]
        owner = f"{_OWNERS.get(quantity, 'unit')} {name!r}"
        raise ValueError(f"the case has no {owner} with a value of {quantity} per period; {suggest(name, known)}")


def check_times(case: Case, times: TimeColumns, notation: Notation) -> None:
    """Raise BadTime unless the times of a schedule's rows are the case's periods.

    The case settles what they leave open: whether day or month comes first, and the zone of stamps that have none.
    """
    if not times:
        return
    start, errors = stamps[0] if (stamps := case.stamps) else None, []
    starts = [start, start.replace(tzinfo=None)] if start and start.tzinfo and not case.timezone else [start]
    for order, own_start in product([notation.date_order] if notation.date_order else [None, "dmy", "mdy"], starts):
        horizon = Horizon({"start": own_start, "timezone": case.timezone, "hours": list(case.series(case.hours))})
        try:
            if axis := times.axis(horizon.context(Notation(order, notation.epoch))):
                horizon.fit(axis, len(axis))
            return
        except BadTime as error:
            errors.append(error)
    raise next((e for e in errors if "date_order" not in str(e) and "has a zone" not in str(e)), errors[0])


def _by_time(case: Case, column: Any, checked: list[Any]) -> Any:
    """Return a Series' values in time order. Its index must match the case, unless it is already in `checked`."""
    index: Any = getattr(column, "index", None)
    if not hasattr(index, "nlevels") or len(index) != case.periods:
        return column
    column = column.iloc[indexed.in_order(index, Notation())]
    if not any(map(index.equals, checked)):
        checked.append(index)
        check_times(case, indexed.time_columns(column.index), Notation())
    return column


def _labelled(prefix: str, table: Any) -> Iterator[tuple[str, Any]]:
    """A reserve's columns stand under their product."""
    for key, column in table.items():
        header = ":".join(map(str, (prefix, *key) if isinstance(key, tuple) else (prefix, key)))
        yield from (
            _labelled(header, column) if isinstance(column, Mapping) and prefix == "reserve" else [(header, column)]
        )


def _flat(source: Any) -> Iterator[tuple[str, Any]]:
    """A table with headers like `power:T1`, or a mapping from quantities to tables, as headers and columns."""
    saved_result = isinstance(source, Mapping) and "status" in source
    for key, value in source.items():
        if key in STATED and hasattr(value, "items"):
            yield from _labelled(key, value)
        elif not saved_result and value is not None:
            yield ":".join(map(str, key)) if isinstance(key, tuple) else str(key), value


def columns_from(case: Case, source: Any) -> Columns:
    """The columns of a DataFrame or a dict."""
    if not hasattr(source, "items"):
        raise InputError(f"a schedule is a table with columns like power:T1, or a dict of them, not {brief(source)}")
    columns: Columns = {}
    problems, labels, checked, headers = [], [], list[Any](), ScheduleHeaders(case)
    unknown: dict[str, Problem] = {}
    for header, column in _flat(source):
        try:
            key = headers.key(header)
        except ValueError as error:
            key, unknown[header] = None, Problem(f"column {header!r}", str(error))
        try:
            column = _by_time(case, column, checked)
        except BadTime as error:
            problems.append(Problem(f"the index of column {header!r}, row {error.index + 1}", str(error)))
            continue
        values = plain(column)
        if key is None:
            may_be_time = role_of(header) or header in unknown
            if may_be_time and isinstance(values, list) and len(values) == case.periods:
                labels.append(Column(header, header, values))
            continue
        if key in columns or not isinstance(values, list | tuple) or len(values) != case.periods:
            wrong = "stands twice; keep one" if key in columns else f"must have {case.periods} values, one per period"
            problems.append(Problem(f"column {header!r}", wrong))
            continue
        columns[key] = []
        for period, value in enumerate(values, 1):
            try:
                columns[key].append(float(value) if key[0] == "on" and isinstance(value, bool) else number(value))
            except ValueError as error:
                problems.append(Problem(f"column {header!r}, period {period}", str(error)))
    times = TimeColumns.among(labels, Notation())
    problems[:0] = [problem for header, problem in unknown.items() if header not in times.labels]
    order = times.order(Notation()) or list(range(case.periods))
    try:
        check_times(case, times.of_rows(order), Notation())
    except BadTime as error:
        place = f"column {error.column or times.main.key!r}, row {order[error.index] + 1}"
        problems.append(Problem(place, str(error)))
    if problems:
        raise InputError(problems, "the schedule")
    return {key: [values[row] for row in order] for key, values in columns.items()}
