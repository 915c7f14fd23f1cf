"""Storage units, such as batteries."""

from collections.abc import Iterator

from hydrothermal.data.schema.network import Placed
from hydrothermal.data.schema.outages import Repairable
from hydrothermal.data.schema.raw import Finding, Raw, each_unit, in_order, last, ordered
from hydrothermal.data.schema.values import Name, NonNegative, NonNegativeOrInf, OneOrList, Part, Share, field


class _Store(Part):
    name: Name = field("Unique among all units")
    charge_max: OneOrList[NonNegativeOrInf] = field("Maximum power drawn from the grid, a series", "MW")
    discharge_max: OneOrList[NonNegativeOrInf] = field("Maximum power given to the grid, a series", "MW")
    e_max: OneOrList[NonNegativeOrInf] = field("Maximum energy at the end of a period, a series", "MWh")
    e_min: OneOrList[NonNegative] = field("Minimum energy at the end of a period, a series", "MWh", 0.0)
    e_initial: NonNegative = field("Energy before the first period", "MWh", 0.0)
    e_final: NonNegative | None = field("Energy required at the end", "MWh", None)
    charge_efficiency: Share = field("The share of the energy drawn that is stored", default=1.0)
    discharge_efficiency: Share = field("The share of the energy released that reaches the grid", default=1.0)


class Storage(Placed, Repairable, _Store):
    """A storage unit. Its `power` is negative while it charges. It never charges and discharges in the same period."""


def check(raw: Raw) -> Iterator[Finding]:
    yield from in_order(raw, ("e_min", "e_max"))
    for at, unit in each_unit(raw, "storage"):
        yield from ordered(at, "e_min", "e_final", last(unit.get("e_min")), unit.get("e_final"))
        yield from ordered(at, "e_final", "e_max", unit.get("e_final"), last(unit.get("e_max")))
