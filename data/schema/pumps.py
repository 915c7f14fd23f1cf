"""Pumps and canals, which move water between two reservoirs without delay."""

from collections.abc import Iterator

from hydrothermal.data.schema.network import Placed
from hydrothermal.data.schema.outages import Repairable
from hydrothermal.data.schema.raw import Finding, Raw, each_unit, known, label, unit_names
from hydrothermal.data.schema.values import Name, NonNegative, NonNegativeOrInf, OneOrList, Part, field


class _Pump(Part):
    name: Name = field("Unique among all units")
    source: Name = field("The reservoir that the water leaves")
    target: Name = field("The reservoir that it enters")
    q_max: OneOrList[NonNegativeOrInf] = field("Maximum flow, a series", "flow")
    consumption: NonNegative = field("Power drawn per unit of flow; 0 is a canal", "MW/flow")
    reversible: Name | None = field(
        "A reservoir whose turbines may not run in the same period as the pump", default=None
    )


class Pump(Placed, Repairable, _Pump):
    """A pump or a canal. Its `power` is negative, and its flow is `pumped`."""


def check(raw: Raw) -> Iterator[Finding]:
    reservoirs = set(unit_names(raw, "reservoir"))
    for at, pump in each_unit(raw, "pump"):
        for key in ("source", "target", "reversible"):
            yield from known(reservoirs, (*at, key), pump.get(key), "reservoir")
        if pump.get("source") is not None and label(pump["source"]) == label(pump.get("target")):
            yield (*at, "target"), "is its source too; name the reservoir that the water enters"
