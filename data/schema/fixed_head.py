"""Fixed-head plants: a discharge curve and an amount of water."""

from collections.abc import Iterator

from hydrothermal.data.schema.curves import Curve
from hydrothermal.data.schema.raw import Finding, Raw, in_order
from hydrothermal.data.schema.values import NonNegative, Part, field


class FixedHead(Part):
    discharge: Curve = field("Discharge as a curve of output", "flow")
    water: NonNegative = field("Water available over the horizon", "volume")
    spill: NonNegative = field("The part of `water` that bypasses the turbines", "volume", 0.0)


def check(raw: Raw) -> Iterator[Finding]:
    return in_order(raw, ("spill", "water"))
