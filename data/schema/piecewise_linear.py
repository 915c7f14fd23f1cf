"""Curves given as tables: a thermal unit's cost by its output, and a reservoir plant's output by its discharge."""

from collections.abc import Iterator
from contextlib import suppress

from hydrothermal.data.errors import Location, Missing
from hydrothermal.data.schema.raw import Finding, Raw, by_period, each_unit
from hydrothermal.data.schema.values import Part, Points, field, number

ROUNDING = 1e-9
"""A table that ends within this relative distance of a limit ends at the limit. It allows for floating-point error."""
_NO_LIMIT = 100.0
"""A limit this many times beyond a table is read as no limit, not as a sign that the table is incomplete."""


class CostTable(Part):
    cost_points: Points = field(
        "`[[MW, money/h], …]`, a piecewise linear curve of any shape; the output stays within its ends, "
        "and without a `p_min` it goes down to the first point",
        "MW, money/h",
        (),
    )


class PowerTable(Part):
    power_points: Points = field(
        "`[[flow, MW], …]`, the output as a piecewise linear curve of any shape; the discharge stays within its ends",
        "flow, MW",
        (),
    )


def settle_least_output(raw: Raw) -> None:
    """Default `p_min` to the first of the `cost_points` if that is negative. `raw` is not yet validated."""
    for unit in raw["thermal"] if isinstance(raw.get("thermal"), list) else ():
        with suppress(AttributeError, LookupError, TypeError, ValueError):
            if (first := number(unit["cost_points"][0][0])) < 0:
                unit.setdefault("p_min", first)


def check(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "thermal"):
        if ("cost" in unit) == (tabled := unit.get("cost_points", []) != []):
            wrong = (
                "stands beside cost_points; give the one or the other"
                if tabled
                else Missing("is missing; or give cost_points")
            )
            yield (*at, "cost"), wrong
        yield from _covers(at, unit, "cost_points", "p_min", "p_max")
    for at, unit in each_unit(raw, "reservoir"):
        yield from _covers(at, unit, "power_points", "q_min", "q_max")
        points = unit.get("power_points") or [None]
        if all(points) and points[0][0] < 0:
            yield (*at, "power_points", 0), "a discharge is never negative; for pumping, add a pump"


def _covers(at: Location, unit: Raw, key: str, low: str, high: str) -> Iterator[Finding]:
    """Check that a table covers the limits. A lower limit of zero is the default, which the first point overrides."""
    if not all(points := unit.get(key) or [None]):
        return
    first, final = points[0][0], points[-1][0]
    tolerance, far = (share * max(abs(first), abs(final)) for share in (ROUNDING, _NO_LIMIT))
    for _, least, most, out in by_period(unit.get(low, 0), unit.get(high), unit.get("outage")):
        for limit, value in ((low, least if least or final < 0 else None), (high, most)):
            if (
                value is not None
                and not out
                and not first - tolerance <= value <= final + tolerance
                and not _stands_for_none(limit == low, value, far)
            ):
                yield (
                    (*at, key),
                    f"runs from {first:g} to {final:g}, but {limit} is {value:g}; add a point, or move {limit}",
                )
                return


def _stands_for_none(is_lower: bool, limit: float, far: float) -> bool:
    return (-limit if is_lower else limit) > far > 0
