"""Limits on the sum of several units' outputs."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, each_unit, in_order, label, square
from hydrothermal.data.schema.values import Name, NumberOrInf, NumberOrMinusInf, OneOrList, Part, field


class Group(Part):
    """Limits on the summed `power` of some units, such as those of a shared gas supply or export line."""

    name: Name = field("Unique among the groups")
    units: tuple[Name, ...] = field("Units of any kind, or turbines")
    p_min: OneOrList[NumberOrMinusInf] | None = field("Minimum sum, a series", "MW", None)
    p_max: OneOrList[NumberOrInf] | None = field("Maximum sum, a series", "MW", None)


def check(raw: Raw) -> Iterator[Finding]:
    yield from in_order(raw, ("p_min", "p_max"), kinds=("group",))
    seen = set()
    for at, group in each_unit(raw, "group"):
        yield from square(raw, at, group, "")
        if group.get("units") == []:
            yield (*at, "units"), "is empty; name at least one unit"
        if group.get("name") is not None:
            if (name := label(group["name"])) in seen:
                yield (*at, "name"), f"two groups are named {name!r}; rename one"
            seen.add(name)
