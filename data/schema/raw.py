"""Look things up in the plain data of a case, in which every invalid value has been set to None."""

import unicodedata
from collections.abc import Iterator
from itertools import product
from typing import Any

from hydrothermal.data.errors import Location, suggest
from hydrothermal.data.schema.explain import Finding

Raw = dict[str, Any]

KINDS = ("thermal", "hydro", "reservoir", "wind")


def each_unit(raw: Raw, *kinds: str) -> Iterator[tuple[Location, Raw]]:
    for kind in kinds or KINDS:
        for index, unit in enumerate(raw.get(kind) or ()):
            if unit is not None:
                yield (kind, index), unit


def each_series(raw: Raw) -> Iterator[tuple[Location, Raw]]:
    """The location of each series that is given, demand first, and the table that holds it. `raw` may be unchecked."""
    yield from (((key,), raw) for key in ("demand", "hours") if key in raw)
    for kind, keys in (("reservoir", ("inflow",)), ("wind", ("power", "speed"))):
        for index, unit in enumerate(raw[kind] if isinstance(raw.get(kind), list | tuple) else ()):
            yield from (((kind, index, key), unit) for key in keys if isinstance(unit, dict) and key in unit)


def label(value: Any) -> str:
    return unicodedata.normalize("NFC", str(value).strip())


def unit_names(raw: Raw, *kinds: str) -> list[str]:
    return [label(unit["name"]) for _, unit in each_unit(raw, *kinds) if unit.get("name") is not None]


def emission_names(raw: Raw) -> list[str]:
    return [label(name) for _, unit in each_unit(raw, "thermal") for name in unit.get("emissions") or ()]


def square(raw: Raw, at: Location, table: Raw, key: str, *kinds: str) -> Iterator[Finding]:
    """A table's `units` must be known and distinct, and its matrix must have a row and a column for each."""
    if (names := table.get("units")) is None:
        return
    known = unit_names(raw, *kinds)
    unused = set(known)
    for index, name in enumerate(names):
        if name is not None and (own := label(name)) not in unused:
            why = "is named twice" if own in known else f"is not a unit that can stand here; {suggest(own, known)}"
            yield (*at, "units", index), f"{own!r} {why}"
        unused.discard(label(name))
    matrix = table.get(key)
    if matrix is not None and len(matrix) != len(names):
        yield (*at, key), f"has {len(matrix)} rows but `units` names {len(names)}; give one row per unit"
    for index, row in enumerate(matrix or ()):
        if row is not None and len(row) != len(names):
            yield (*at, key, index), f"has {len(row)} values but `units` names {len(names)}; give one per unit"


def in_order(raw: Raw, *pairs: tuple[str, str]) -> Iterator[Finding]:
    """In each unit that has both fields of a pair, the first must not lie above the second."""
    for (at, unit), (low, high) in product(each_unit(raw), pairs):
        if unit.get(low) is not None and unit.get(high) is not None and unit[low] > unit[high]:
            yield (*at, low), f"{low} {unit[low]:g} is above {high} {unit[high]:g}; lower the one or raise the other"
