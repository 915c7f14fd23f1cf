"""Prohibited zones of output and of discharge."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import KINDS, Finding, Raw, by_period, each_unit
from hydrothermal.data.schema.values import Interval, Part, field


class PowerZoned(Part):
    prohibited_power: tuple[Interval, ...] = field("Open intervals that the output must avoid", "MW", ())


class DischargeZoned(Part):
    prohibited_discharge: tuple[Interval, ...] = field("Open intervals that the discharge must avoid", "flow", ())


def check(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, *KINDS, "turbine"):
        for key, low, high in (("prohibited_power", "p_min", "p_max"), ("prohibited_discharge", "q_min", "q_max")):
            zones = sorted(filter(None, unit.get(key) or ()))
            for t, first, most, out in by_period(unit.get(low), unit.get(high), unit.get("outage")) if zones else ():
                least = first or 0
                for start, end in zones:
                    least = end if start < least < end else least
                if least != (first or 0) and most is not None and least > most and not out:
                    when = "" if t is None else f" in period {t + 1}"
                    yield (*at, key), f"leaves nothing between {low} and {high}{when}; narrow the zones"
                    break
