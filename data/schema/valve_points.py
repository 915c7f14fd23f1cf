"""Valve points: a ripple on a thermal unit's cost."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, each_unit
from hydrothermal.data.schema.values import Number, Part, field, means_no_lower_limit


class Valve(Part):
    """The valve-point cost `|amplitude·sin(frequency·(p_min − P))|`."""

    amplitude: Number = field("Height of the ripple", "money/h")
    frequency: Number = field("Valve points lie π/frequency apart", "rad/MW")


class Valved(Part):
    valve: Valve | None = field("Valve-point term added to the cost", "money/h", None)


def check(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "thermal"):
        if unit.get("valve") and (isinstance(least := unit.get("p_min"), list) or means_no_lower_limit(least)):
            yield (*at, "p_min"), "must be one finite number in a unit with valve points, which are counted from it"
