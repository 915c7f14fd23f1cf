"""Prohibited zones of output and of discharge."""

import math
from collections.abc import Iterator

from hydrothermal.data.schema.explain import Finding
from hydrothermal.data.schema.raw import Raw, each_unit
from hydrothermal.data.schema.values import Interval, Part, field


class PowerZoned(Part):
    prohibited_power: tuple[Interval, ...] = field("Open intervals that the output must avoid", "MW", ())


class DischargeZoned(Part):
    prohibited_discharge: tuple[Interval, ...] = field("Open intervals that the discharge must avoid", "flow", ())


def check(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw):
        for key, low, high in (("prohibited_power", "p_min", "p_max"), ("prohibited_discharge", "q_min", "q_max")):
            least = unit.get(low) or 0
            for start, end in sorted(filter(None, unit.get(key) or ())):
                least = end if start < least < end else least
            if least != (unit.get(low) or 0) and least > (math.inf if unit.get(high) is None else unit[high]):
                yield (*at, key), f"leaves nothing between {low} and {high}; narrow the zones"
