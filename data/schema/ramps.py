"""Limits on how fast a plant's output changes."""

from hydrothermal.data.schema.values import Number, Part, UpperLimit, field


class Ramped(Part):
    ramp_up: UpperLimit = field("Maximum increase in output, per hour of the later period", "MW/h", None)
    ramp_down: UpperLimit = field("Maximum decrease in output, per hour of the later period", "MW/h", None)
    p_initial: Number | None = field("Output before the first period, from which the ramps start", "MW", None)
