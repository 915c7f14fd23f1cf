"""Rules that span several fields of a case.

They read plain data in which every invalid value has been set to None. So they run beside the errors of single fields,
and the user gets one complete list.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from typing import Any

from hydrothermal.data import limits, timeline, uncertainty_rules
from hydrothermal.data.errors import InputError, suggest
from hydrothermal.data.explain import Finding
from hydrothermal.data.raw import KINDS, Raw, each_unit, emission_names, label, square, unit_names

_RESERVED = ("cost", "loss", "risk", "discharge", "B")
_WIND_MODEL = ("rating", "speed", "curve", "cut_in", "rated_speed", "cut_out")
_ORDERED = (
    ("p_min", "p_max"),
    ("q_min", "q_max"),
    ("v_min", "v_max"),
    ("v_min", "v_final"),
    ("v_final", "v_max"),
    ("spill", "water"),
    ("cut_in", "rated_speed"),
    ("rated_speed", "cut_out"),
)


def objective_names(emissions: Iterable[str], uncertain: bool) -> tuple[str, ...]:
    return ("cost", *dict.fromkeys(emissions), "loss", *(["risk"] if uncertain else []))


def refuse_oversize(raw: Mapping[str, Any]) -> None:
    """Refuse a case past the size limits before any time is spent on it."""
    periods, *counts = (
        len(raw[key]) if isinstance(raw.get(key), list | tuple | range) else 0 for key in ("demand", *KINDS)
    )
    if sum(counts) > limits.UNITS:
        raise InputError(f"{sum(counts):,} units are more than the limit of {limits.UNITS:,}; aggregate some")
    if periods * max(1, sum(counts)) > limits.PERIODS_TIMES_UNITS:
        raise InputError(
            f"{periods:,} periods × {sum(counts):,} units is more than the limit of "
            f"{limits.PERIODS_TIMES_UNITS:,}; split the horizon, or use longer periods"
        )


def broken(raw: Raw) -> list[Finding]:
    """Every rule that the data breaks."""
    checks = (_horizon, _clock, _names, _limits, _reservoirs, _rivers, _wind, _losses, _objectives)
    return [finding for check in (*checks, uncertainty_rules.check) for finding in check(raw)]


def _horizon(raw: Raw) -> Iterator[Finding]:
    demand = raw.get("demand")
    if demand == []:
        yield ("demand",), "is empty; give one value per period"
    if not demand:
        return
    holders = [((), raw, "hours"), ((), raw, "utc_offset")]
    series = [*holders, *((at, unit, "inflow") for at, unit in each_unit(raw, "reservoir"))]
    series += [(at, unit, key) for at, unit in each_unit(raw, "wind") for key in ("power", "speed")]
    for at, holder, key in series:
        if isinstance(values := holder.get(key), list) and len(values) != len(demand):
            yield (
                (*at, key),
                f"has {len(values)} values but demand has {len(demand)}; give one per period, or one number",
            )


def _clock(raw: Raw) -> Iterator[Finding]:
    if raw.get("timezone") is not None:
        try:
            timeline.zone(label(raw["timezone"]))
        except ValueError as error:
            yield ("timezone",), str(error)
    offsets = raw.get("utc_offset")
    if any(abs(offset or 0) >= 24 for offset in (offsets if isinstance(offsets, list) else [offsets])):
        yield ("utc_offset",), "must lie between -24 and 24 hours"
    if (start := raw.get("start")) is not None:
        hours = raw.get("hours") or 1
        span = sum(filter(None, hours)) if isinstance(hours, list) else hours * len(raw.get("demand") or ())
        first = datetime.fromisoformat(start.isoformat() if isinstance(start, date) else start).replace(tzinfo=None)
        if first.year < 1700 or span > (datetime(2250, 1, 1) - first) / timedelta(hours=1):
            yield ("start",), "the horizon must lie between the years 1700 and 2250"
    units = raw.get("units") or {}
    if ("flow" in units) != ("volume" in units):
        yield ("units",), "give both flow and volume, such as units.flow = m3/s and units.volume = hm3, or neither"


def _names(raw: Raw) -> Iterator[Finding]:
    if all(raw.get(kind, []) == [] for kind in KINDS):
        yield (), "the case has no units; add thermal, hydro, reservoir or wind"
    seen = set()
    for at, unit in each_unit(raw):
        if unit.get("name") is not None:
            if (name := label(unit["name"])) in seen:
                yield (*at, "name"), f"two units are named {name!r}; rename one"
            seen.add(name)


def _limits(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw):
        for low, high in _ORDERED:
            if unit.get(low) is not None and unit.get(high) is not None and unit[low] > unit[high]:
                yield (
                    (*at, low),
                    f"{low} {unit[low]:g} is above {high} {unit[high]:g}; lower the one or raise the other",
                )
        for key, low, high in (("prohibited_power", "p_min", "p_max"), ("prohibited_discharge", "q_min", "q_max")):
            least = unit.get(low) or 0
            for start, end in sorted(filter(None, unit.get(key) or ())):
                least = end if start < least < end else least
            if least != (unit.get(low) or 0) and least > (math.inf if unit.get(high) is None else unit[high]):
                yield (*at, key), f"leaves nothing between {low} and {high}; narrow the zones"


def _reservoirs(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "reservoir"):
        has_planes = unit.get("planes", []) != []
        if ("power" in unit) == has_planes:
            yield at, "give its output as `power` or as `planes`" + (", not both" if has_planes else "")
        past, lengths = unit.get("past_release", 0), unit.get("past_hours")
        if lengths is not None and past is not None and (not isinstance(past, list) or len(past) != len(lengths)):
            yield (*at, "past_hours"), "needs past_release to be a list of the same length"


def _rivers(raw: Raw) -> Iterator[Finding]:
    reservoirs = unit_names(raw, "reservoir")
    known, flows_to, places = set(reservoirs), {}, {}
    for at, unit in each_unit(raw, "reservoir"):
        if unit.get("downstream") is None:
            continue
        target = label(unit["downstream"])
        if target not in known:
            yield (*at, "downstream"), f"no reservoir is named {target!r}; {suggest(target, reservoirs)}"
        elif unit.get("name") is not None:
            flows_to[label(unit["name"])], places[label(unit["name"])] = target, at
    while flows_to:
        path = [next(iter(flows_to))]
        while path[-1] in flows_to:
            path.append(flows_to.pop(path[-1]))
        if path[-1] in path[:-1]:
            circle = " → ".join(path[path.index(path[-1]) :])
            yield (*places[path[-2]], "downstream"), f"the river flows in a circle ({circle}); remove one link"


def _wind(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "wind"):
        given = [key for key in _WIND_MODEL if key in unit]
        if "power" in unit and given:
            yield at, f"has both power and {', '.join(given)}; give the one or the other"
        elif "power" not in unit and len(given) < len(_WIND_MODEL):
            yield at, f"give power, or else also {', '.join(key for key in _WIND_MODEL if key not in unit)}"


def _losses(raw: Raw) -> Iterator[Finding]:
    losses = raw.get("losses") or {}
    yield from square(raw, ("losses",), losses, "B")
    if losses.get("B0") is not None and losses.get("units") is not None and len(losses["B0"]) != len(losses["units"]):
        yield ("losses", "B0"), f"has {len(losses['B0'])} values but `units` names {len(losses['units'])}"


def _objectives(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "thermal"):
        for name in unit.get("emissions") or ():
            if label(name) in _RESERVED:
                yield (*at, "emissions", name), "is the name of a built-in objective or curve; choose another"
    if (weights := raw.get("weights")) is None:
        return
    known = objective_names(emission_names(raw), "uncertainty" in raw)
    for name in weights:
        if label(name) not in known:
            mend = "it needs an `uncertainty` table" if name == "risk" else suggest(name, known)
            yield ("weights", name), f"the case has no such objective; {mend}"
    if all(weight == 0 for weight in weights.values()):
        yield ("weights",), "at least one weight must be above zero"
