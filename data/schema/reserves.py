"""Reserve: output that some units hold back, or could give up."""

from collections.abc import Iterator
from typing import Literal

from hydrothermal.data.schema.raw import Finding, Raw, each_unit, label, square, unit_names
from hydrothermal.data.schema.values import Name, NonNegative, OneOrList, Part, field

HOLDERS = ("thermal", "hydro", "reservoir", "storage")


class Reserve(Part):
    """A reserve product. A unit that is on may hold as much as it can deliver. Each MW counts for one product only."""

    name: Name = field("Unique among the reserves, and with no colon")
    requirement: OneOrList[NonNegative] = field("What the units must hold together, a series", "MW")
    direction: Literal["up", "down"] = field(
        "Whether they must be able to raise or to lower their output", default="up"
    )
    units: tuple[Name, ...] | None = field(
        "Thermal units, hydro plants, turbines or storage units; by default all thermal", default=None
    )


def check(raw: Raw) -> Iterator[Finding]:
    seen = set()
    for at, reserve in each_unit(raw, "reserve"):
        yield from square(raw, at, reserve, "", *HOLDERS)
        if reserve.get("units", unit_names(raw, "thermal")) == []:
            yield (*at, "units"), "no unit can hold it; name thermal units, hydro plants or storage units"
        if reserve.get("name") is not None:
            if (name := label(reserve["name"])) in seen or ":" in name:
                yield (*at, "name"), f"{name!r} {'names two reserves' if name in seen else 'has a colon'}; rename it"
            seen.add(name)
