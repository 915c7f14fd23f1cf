"""What every plant has: a name, and limits on the output with which it meets the demand."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import KINDS, Finding, Raw, each_unit, in_order, label
from hydrothermal.data.schema.values import Name, NumberOrMinusInf, OneOrList, Part, UpperLimits, field


class Plant(Part):
    """What thermal, fixed-head and reservoir plants share."""

    name: Name = field("Unique among all units")
    p_min: OneOrList[NumberOrMinusInf] = field("Minimum output, a series", "MW", 0.0)
    p_max: UpperLimits = field("Maximum output, a series", "MW", None)


def check(raw: Raw) -> Iterator[Finding]:
    yield from _names(raw)
    yield from in_order(raw, ("p_min", "p_max"))


def _names(raw: Raw) -> Iterator[Finding]:
    if all(raw.get(kind, []) == [] for kind in KINDS):
        yield (), "the case has no units; add thermal, hydro, reservoir, wind or another kind"
    seen = set()
    for at, unit in each_unit(raw):
        if unit.get("name") is not None:
            if (name := label(unit["name"])) in seen:
                yield (*at, "name"), f"two units are named {name!r}; rename one"
            seen.add(name)
