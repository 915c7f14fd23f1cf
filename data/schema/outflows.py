"""Limits on all that leaves a reservoir down the river."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, in_order
from hydrothermal.data.schema.values import NonNegative, OneOrList, Part, UpperLimits, field


class Outflowing(Part):
    outflow_min: OneOrList[NonNegative] = field("Minimum discharge plus spill, a series", "flow", 0.0)
    outflow_max: UpperLimits = field("Maximum discharge plus spill, a series", "flow", None)


def check(raw: Raw) -> Iterator[Finding]:
    return in_order(raw, ("outflow_min", "outflow_max"), ("q_min", "outflow_max"))
