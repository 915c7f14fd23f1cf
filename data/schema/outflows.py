"""Limits on a reservoir's outflow, which is its discharge plus its spill, and on how fast it changes."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, in_order
from hydrothermal.data.schema.values import NonNegative, OneOrList, Part, UpperLimit, UpperLimits, field


class Outflowing(Part):
    outflow_min: OneOrList[NonNegative] = field("Minimum discharge plus spill, a series", "flow", 0.0)
    outflow_max: UpperLimits = field("Maximum discharge plus spill, a series", "flow", None)
    outflow_ramp_up: UpperLimit = field(
        "Maximum increase in discharge plus spill, per hour of the later period", "flow/h", None
    )
    outflow_ramp_down: UpperLimit = field(
        "Maximum decrease in discharge plus spill, per hour of the later period", "flow/h", None
    )
    outflow_initial: NonNegative | None = field(
        "Discharge plus spill before the first period, from which the outflow ramps start", "flow", None
    )


def check(raw: Raw) -> Iterator[Finding]:
    return in_order(raw, ("outflow_min", "outflow_max"), ("q_min", "outflow_max"))
