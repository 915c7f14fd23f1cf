"""Zero-cost output between two series. Like wind, it only sets limits."""

from hydrothermal.data.schema.network import Placed
from hydrothermal.data.schema.outages import Repairable
from hydrothermal.data.schema.values import Name, NonNegative, NonNegativeOrInf, OneOrList, Part, field


class _Source(Part):
    name: Name = field("Unique among all units")
    p_min: OneOrList[NonNegative] = field("Output that must be taken, a series", "MW", 0.0)
    p_max: OneOrList[NonNegativeOrInf] = field("Available output, a series", "MW")


class Renewable(Placed, Repairable, _Source):
    """A source with no cost, whose output may take any value between two limits."""
