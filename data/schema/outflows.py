"""Limits on a reservoir's outflow, which is its discharge plus its spill."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, in_order
from hydrothermal.data.schema.values import NonNegative, OneOrList, Part, UpperLimits, field


class Outflowing(Part):
    outflow_min: OneOrList[NonNegative] = field("Minimum discharge plus spill, a series", "flow", 0.0)
    outflow_max: UpperLimits = field("Maximum discharge plus spill, a series", "flow", None)


def check(raw: Raw) -> Iterator[Finding]:
    return in_order(raw, ("outflow_min", "outflow_max"), ("q_min", "outflow_max"))
