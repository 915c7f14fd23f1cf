"""Look things up in the plain data of a case, in which every invalid value has been set to None."""

import unicodedata
from collections.abc import Collection, Iterator
from itertools import product, repeat
from typing import Any

from hydrothermal.data.errors import Location, suggest
from hydrothermal.data.schema.values import means_no_limit, means_no_lower_limit

Raw = dict[str, Any]
Finding = tuple[Location, str]

KINDS = ("thermal", "hydro", "reservoir", "wind", "renewable", "pump", "storage", "market")
"""Of the units, in the order in which arrays of outputs have them."""

_PLANT = ("p_min", "p_max", "outage")
CASE_SERIES = ("demand", "hours", "deficit_cost")
SERIES = {
    "thermal": (*_PLANT, "cost_factor", "must_run"),
    "hydro": _PLANT,
    "reservoir": (
        *_PLANT,
        "inflow",
        "v_min",
        "v_max",
        "level_min",
        "level_max",
        "q_min",
        "q_max",
        "spill_max",
        "outflow_min",
        "outflow_max",
        "must_run",
    ),
    "turbine": ("outage", "must_run"),
    "wind": ("power", "speed", "outage"),
    "renewable": _PLANT,
    "pump": ("q_max", "outage"),
    "storage": ("charge_max", "discharge_max", "e_min", "e_max", "outage"),
    "market": ("price", "buy_max", "sell_max", "outage"),
    "group": ("p_min", "p_max"),
    "reserve": ("requirement",),
    "bus": ("demand",),
    "line": ("limit", "reverse_limit", "outage"),
}
"""The keys that take one value or one per period, by the list of parts that has them."""


def each_unit(raw: Raw, *kinds: str) -> Iterator[tuple[Location, Raw]]:
    for kind in kinds or KINDS:
        for index, unit in enumerate(raw.get(kind) or ()):
            if unit is not None:
                yield (kind, index), unit


def each_series(raw: Raw) -> Iterator[tuple[Location, Raw]]:
    """The location of each series that is given, demand first, and the table that holds it. `raw` may be unchecked."""
    yield from (((key,), raw) for key in CASE_SERIES if key in raw)
    for kind, keys in SERIES.items():
        for index, unit in enumerate(raw[kind] if isinstance(raw.get(kind), list | tuple) else ()):
            yield from (((kind, index, key), unit) for key in keys if isinstance(unit, dict) and key in unit)


def label(value: Any) -> str:
    return unicodedata.normalize("NFC", str(value).strip())


def unit_names(raw: Raw, *kinds: str) -> list[str]:
    return [label(unit["name"]) for _, unit in each_unit(raw, *kinds) if unit.get("name") is not None]


def turbine_names(raw: Raw) -> list[str]:
    """Return the names by which a group or a reserve may name turbines: each entry's, and those that a `count`
    makes."""
    names = unit_names(raw, "turbine")
    for _, turbine in each_unit(raw, "turbine"):
        if (count := int(turbine.get("count") or 1)) > 1:
            names += [f"{label(turbine.get('name'))} {n}" for n in range(1, count + 1)]
    return names


def emission_names(raw: Raw) -> list[str]:
    return [label(name) for _, unit in each_unit(raw, "thermal") for name in unit.get("emissions") or ()]


def square(raw: Raw, at: Location, table: Raw, key: str, *kinds: str) -> Iterator[Finding]:
    """A table's `units` must be known and distinct, and its matrix must have a row and a column for each."""
    if (names := table.get("units")) is None:
        return
    known = unit_names(raw, *kinds) + ([] if key else turbine_names(raw))
    unused = set(known)
    for index, name in enumerate(names):
        if name is not None and (text := label(name)) not in unused:
            why = "is named twice" if text in known else f"is not a unit that can stand here; {suggest(text, known)}"
            yield (*at, "units", index), f"{text!r} {why}"
        unused.discard(label(name))
    matrix = table.get(key)
    if matrix is not None and len(matrix) != len(names):
        yield (*at, key), f"has {len(matrix)} rows but `units` names {len(names)}; give one row per unit"
    for index, row in enumerate(matrix or ()):
        if row is not None and len(row) != len(names):
            yield (*at, key, index), f"has {len(row)} values but `units` names {len(names)}; give one per unit"


def known(names: Collection[str], at: Location, name: Any, kind: str) -> Iterator[Finding]:
    """Check that a name is among the known names of its kind."""
    if name is not None and label(name) not in names:
        yield at, f"no {kind} is named {label(name)!r}; {suggest(label(name), sorted(names))}"


def name_is_free(raw: Raw, name: str) -> Iterator[Finding]:
    """Check that no unit has this name, which `cost_parts` uses as a key beside the names of the units."""
    for at, unit in each_unit(raw):
        if label(unit.get("name")) == name:
            yield (*at, "name"), f"{name!r} is a part of this case's cost; give the unit another name"


def by_period(*values: Any) -> Iterator[tuple[Any, ...]]:
    """Yield each period (None if no value is a series) with its values. Invalid and infinite values are None."""
    count = min((len(value) for value in values if isinstance(value, list)), default=None)
    rows = (value if isinstance(value, list) else repeat(value) for value in values)
    for t, *in_period in zip([None] if count is None else range(count), *rows):
        yield t, *(None if means_no_limit(value) or means_no_lower_limit(value) else value for value in in_period)


def last(value: Any) -> Any:
    return (value or [None])[-1] if isinstance(value, list) else value


def ordered(at: Location, low: str, high: str, lows: Any, highs: Any) -> Iterator[Finding]:
    """Report the first period in which the lower value exceeds the upper one."""
    for t, least, most in by_period(lows, highs):
        if least is not None and most is not None and least > most:
            place = (*at, low, t) if isinstance(lows, list) else (*at, low)
            when = f" in period {t + 1}" if t is not None and not isinstance(lows, list) else ""
            yield place, f"{low} {least:g} is above {high} {most:g}{when}; lower the one or raise the other"
            return


def in_order(raw: Raw, *pairs: tuple[str, str], kinds: tuple[str, ...] = KINDS) -> Iterator[Finding]:
    """Check in each unit that the first field of a pair does not exceed the second, except during an outage."""
    for (at, unit), (low, high) in product(each_unit(raw, *kinds), pairs):
        lows, highs = unit.get(low), unit.get(high)
        if low in ("p_min", "q_min") and isinstance(highs, list):
            highs = [None if out else most for _, most, out in by_period(highs, unit.get("outage"))]
        yield from ordered(at, low, high, lows, highs)
