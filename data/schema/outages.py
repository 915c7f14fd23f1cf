"""Periods in which a unit is out of service."""

from hydrothermal.data.schema.values import Flags, Part, field


class Repairable(Part):
    outage: Flags = field("Out of service: no output, running cost, emission or turbine flow; a series", default=False)
