"""Buses and lines, in the DC approximation."""

import math
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from hydrothermal.data import limits
from hydrothermal.data.errors import Location, Missing
from hydrothermal.data.schema.raw import Finding, Raw, each_series, each_unit, in_order, known, label, unit_names
from hydrothermal.data.schema.values import (
    Flags,
    Name,
    NonNegativeOrInf,
    Number,
    OneOrList,
    OptionalLowerLimit,
    OptionalUpperLimit,
    Part,
    UpperLimits,
    field,
    number,
)

_ZERO_REACTANCE = 1e-12
"""A smaller reactance, in per unit, is refused as zero, because the flow equation divides by it."""
_DEMAND_TOLERANCE = 1e-4
"""A stated total may differ from the sum over the buses by this share of the peak, to allow for rounded data."""
_MOST_NAMED = 20
"""The most problems with bus references that are reported, since one mistake can affect every unit."""


class Placed(Part):
    bus: Name | None = field("Its bus, in a case that has more than one", default=None)


class Bus(Part):
    """A node of the network. The case's `demand` is the sum over the buses."""

    name: Name = field("Unique among the buses")
    demand: OneOrList[Number] = field("A series; negative for a fixed injection", "MW", 0.0)


class Line(Part):
    """Flow = base_mva·(θ source − θ target − shift)/reactance. With no reactance it is controllable (a DC link)."""

    name: Name = field("Unique among the lines")
    source: Name = field("The bus that a positive flow leaves")
    target: Name = field("The bus that it enters")
    limit: UpperLimits = field("Maximum flow, a series", "MW", None)
    reverse_limit: OneOrList[NonNegativeOrInf] | None = field(
        "Maximum flow the other way, a series; by default `limit`", "MW", None
    )
    reactance: Number | None = field("Per unit on `base_mva`; may be negative", default=None)
    shift: Number = field("Phase shift", "degrees", 0.0)
    angle_min: OptionalLowerLimit = field("Minimum of θ source − θ target", "degrees", None)
    angle_max: OptionalUpperLimit = field("Maximum of θ source − θ target", "degrees", None)
    outage: Flags = field("Out of service: no flow, and no constraint on the angle difference; a series", default=False)


def leading_series(raw: Raw) -> Location | None:
    """The series that sets the horizon: `demand`, or else, with no `periods`, the first one given per period.

    The buses' demands come first. `raw` may be unchecked, and a series may still be a link to a file.
    """
    if isinstance(raw.get("demand"), list | dict):
        return ("demand",)
    if not (raw.get("bus") or raw.get("demand") is not None) or _is_count(raw.get("periods")):
        return None
    listed = (each_series(part) for part in ({"bus": raw.get("bus")}, raw))
    return next((at for at, holder in chain(*listed) if isinstance(holder[str(at[-1])], list | dict)), None)


def period_count(raw: Raw) -> int | None:
    """Return the number of periods, if the unvalidated data determines it."""
    if (at := leading_series(raw)) is None:
        return stated_periods(raw)
    values = (raw[str(at[0])][at[1]] if at[1:] else raw)[str(at[-1])]
    return len(values) if isinstance(values, list) else None


def stated_periods(raw: Raw) -> int | None:
    return int(raw["periods"]) if _is_count(raw.get("periods")) else None


def _is_count(value: Any) -> bool:
    return type(value) in (int, float) and 1 <= value <= limits.PERIODS_TIMES_UNITS and value % 1 == 0


def settle_demand(raw: Raw) -> Iterator[Finding]:
    """Make `demand` a list: the buses' sum, or one number over `periods`. `periods` itself is not kept."""
    count, periods, demand = period_count(raw), raw.pop("periods", None), raw.get("demand")
    if periods is not None and not _is_count(periods):
        yield ("periods",), f"must be a whole number from 1 to {limits.PERIODS_TIMES_UNITS:,}"
        periods = None
    if isinstance(demand, list) and periods not in (None, len(demand)):
        yield ("periods",), f"is {periods:.0f}, but demand has {len(demand)} values; correct one of them"
    buses = raw["bus"] if isinstance(raw.get("bus"), list) else []
    if not buses and (count is None or demand is None or isinstance(demand, list)):
        return
    if count is None:
        yield ("periods",), Missing("is missing; no series is a list, so give the number of periods")
    count = count or 1
    if count * len(buses) > limits.PERIODS_TIMES_UNITS:
        yield (
            ("bus",),
            f"{count:,} periods × {len(buses):,} buses is more than the limit of {limits.PERIODS_TIMES_UNITS:,}",
        )
        raw["demand"], raw["bus"] = [0.0] * count, buses[:1]
        return
    given, total = _spread(demand, count), _sum(buses, count) if buses else None
    size = max(map(abs, total or [0.0]))
    for t, (stated, summed) in enumerate(zip(given or (), total or ())):
        if abs(stated - summed) > _DEMAND_TOLERANCE * size:
            yield (
                ("demand", t),
                f"is {stated:g}, but the buses' demands add up to {summed:g}; give it by bus, or leave it out",
            )
            break
    if demand is None or given:
        raw["demand"] = total or given or [0.0] * count


def _spread(values: Any, count: int) -> list[float] | None:
    """Return one value per period, or None for an invalid series, which the field's validation reports."""
    if type(values) is list and set(map(type, values)) == {float} and sum(map(abs, values)) <= limits.MAGNITUDE:
        return values if len(values) == count else None
    try:
        spread = [number(value) for value in values] if isinstance(values, list) else [number(values)] * count
    except ValueError:
        return None
    return spread if len(spread) == count else None


def _sum(buses: list[Any], count: int) -> list[float] | None:
    rows = [_spread(bus["demand"], count) for bus in buses if isinstance(bus, dict) and "demand" in bus]
    return None if None in rows else [math.fsum(column) for column in zip([0.0] * count, *filter(None, rows))]


def check(raw: Raw) -> Iterator[Finding]:
    buses = set(unit_names(raw, "bus"))
    if raw.get("bus") and "losses" in raw:
        yield ("losses",), "Kron's formula stands for a network, and cannot be used beside one; remove it or the buses"
    for kind, plural in (("bus", "buses"), ("line", "lines")):
        seen = set()
        for at, part in each_unit(raw, kind):
            if part.get("name") is not None and (name := label(part["name"])) in seen:
                yield (*at, "name"), f"two {plural} are named {name!r}; rename one"
            seen.add(label(part.get("name")))
    yield from islice(_places(raw, buses), _MOST_NAMED)
    yield from in_order(raw, ("angle_min", "angle_max"), kinds=("line",))
    for at, line in each_unit(raw, "line"):
        if line.get("source") is not None and label(line["source"]) == label(line.get("target")):
            yield (*at, "target"), "is its source too; name the bus at the other end"
        if line.get("reactance") is not None and abs(line["reactance"]) < _ZERO_REACTANCE:
            yield (*at, "reactance"), "is zero; leave it out for a free link, or make the two buses one"
        for key in ("shift", "angle_min", "angle_max") if "reactance" not in line else ():
            if line.get(key) is not None and (line[key] or key != "shift"):
                yield (*at, key), "has no meaning on a free link; give the line a reactance"


def _places(raw: Raw, buses: set[str]) -> Iterator[Finding]:
    for at, unit in each_unit(raw):
        if len(buses) > 1 and "bus" not in unit:
            yield (*at, "bus"), Missing("is missing; in a network every unit names its bus")
        yield from known(buses, (*at, "bus"), unit.get("bus"), "bus")
    for at, line in each_unit(raw, "line"):
        for key in ("source", "target"):
            yield from known(buses, (*at, key), line.get(key), "bus")
