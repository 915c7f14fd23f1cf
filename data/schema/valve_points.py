"""Valve points: a ripple on a thermal unit's cost."""

from hydrothermal.data.schema.values import Number, Part, field


class Valve(Part):
    """The valve-point cost `|amplitude·sin(frequency·(p_min − P))|`."""

    amplitude: Number = field("Height of a lobe", "money/h")
    frequency: Number = field("Valve points lie π/frequency apart", "rad/MW")


class Valved(Part):
    valve: Valve | None = field("Valve-point term added to the cost", "money/h", None)
