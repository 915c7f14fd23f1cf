"""Rules that span several fields of a case.

They read plain data in which every invalid value has been set to None. So they run beside the errors of single fields,
and the user gets one complete list.
"""

import math
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from typing import Any

from hydrothermal.data import limits, timeline
from hydrothermal.data.errors import InputError, Location, suggest
from hydrothermal.data.explain import Finding

Raw = dict[str, Any]

KINDS = ("thermal", "hydro", "reservoir", "wind")
_BUILT_IN_OBJECTIVES = ("cost", "loss", "risk")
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


def refuse_oversize(raw: Raw) -> None:
    """Refuse a case past the size limits before any time is spent on it."""
    periods, *counts = (len(raw[key]) if isinstance(raw.get(key), list) else 0 for key in ("demand", *KINDS))
    if sum(counts) > limits.UNITS:
        raise InputError(f"{sum(counts):,} units are more than the limit of {limits.UNITS:,}; aggregate some")
    if periods * max(1, sum(counts)) > limits.PERIODS_TIMES_UNITS:
        raise InputError(
            f"{periods:,} periods × {sum(counts):,} units is more than the limit of "
            f"{limits.PERIODS_TIMES_UNITS:,}; split the horizon, or use longer periods"
        )


def broken(raw: Raw) -> list[Finding]:
    """Every rule that the data breaks."""
    checks = (_horizon, _clock, _names, _limits, _reservoirs, _rivers, _wind, _losses, _objectives, _uncertainty)
    return [finding for check in checks for finding in check(raw)]


def _units(raw: Raw, *kinds: str) -> Iterator[tuple[Location, Raw]]:
    for kind in kinds or KINDS:
        for index, unit in enumerate(raw.get(kind) or ()):
            if unit is not None:
                yield (kind, index), unit


def _label(value: Any) -> str:
    return unicodedata.normalize("NFC", str(value).strip())


def _unit_names(raw: Raw, *kinds: str) -> list[str]:
    return [_label(unit["name"]) for _, unit in _units(raw, *kinds) if unit.get("name") is not None]


def _horizon(raw: Raw) -> Iterator[Finding]:
    demand = raw.get("demand")
    if demand == []:
        yield ("demand",), "is empty; give one value per period"
    if not demand:
        return
    holders = [((), raw, "hours"), ((), raw, "utc_offset")]
    series = [*holders, *((at, unit, "inflow") for at, unit in _units(raw, "reservoir"))]
    series += [(at, unit, key) for at, unit in _units(raw, "wind") for key in ("power", "speed")]
    for at, holder, key in series:
        if isinstance(values := holder.get(key), list) and len(values) != len(demand):
            yield (
                (*at, key),
                f"has {len(values)} values but demand has {len(demand)}; give one per period, or one number",
            )


def _clock(raw: Raw) -> Iterator[Finding]:
    if raw.get("timezone") is not None:
        try:
            timeline.zone(_label(raw["timezone"]))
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
        yield ("units",), "give both flow and volume, or neither"


def _names(raw: Raw) -> Iterator[Finding]:
    if all(raw.get(kind, []) == [] for kind in KINDS):
        yield (), "the case has no units; add thermal, hydro, reservoir or wind"
    seen = set()
    for at, unit in _units(raw):
        if unit.get("name") is not None:
            if (name := _label(unit["name"])) in seen:
                yield (*at, "name"), f"two units are named {name!r}; rename one"
            seen.add(name)


def _limits(raw: Raw) -> Iterator[Finding]:
    for at, unit in _units(raw):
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
    for at, unit in _units(raw, "reservoir"):
        has_planes = unit.get("planes", []) != []
        if ("power" in unit) == has_planes:
            yield at, "give its output as `power` or as `planes`" + (", not both" if has_planes else "")
        past, lengths = unit.get("past_release", 0), unit.get("past_hours")
        if lengths is not None and past is not None and (not isinstance(past, list) or len(past) != len(lengths)):
            yield (*at, "past_hours"), "needs past_release to be a list of the same length"


def _rivers(raw: Raw) -> Iterator[Finding]:
    reservoirs = _unit_names(raw, "reservoir")
    known, flows_to, places = set(reservoirs), {}, {}
    for at, unit in _units(raw, "reservoir"):
        if unit.get("downstream") is None:
            continue
        target = _label(unit["downstream"])
        if target not in known:
            yield (*at, "downstream"), f"no reservoir is named {target!r}; {suggest(target, reservoirs)}"
        elif unit.get("name") is not None:
            flows_to[_label(unit["name"])], places[_label(unit["name"])] = target, at
    while flows_to:
        path = [next(iter(flows_to))]
        while path[-1] in flows_to:
            path.append(flows_to.pop(path[-1]))
        if path[-1] in path[:-1]:
            circle = " → ".join(path[path.index(path[-1]) :])
            yield (*places[path[-2]], "downstream"), f"the river flows in a circle ({circle}); remove one link"


def _wind(raw: Raw) -> Iterator[Finding]:
    for at, unit in _units(raw, "wind"):
        given = [key for key in _WIND_MODEL if key in unit]
        if "power" in unit and given:
            yield at, f"has both power and {', '.join(given)}; give the one or the other"
        elif "power" not in unit and len(given) < len(_WIND_MODEL):
            yield at, f"give power, or else also {', '.join(key for key in _WIND_MODEL if key not in unit)}"


def _square(raw: Raw, at: Location, table: Raw, key: str, *kinds: str) -> Iterator[Finding]:
    """A table's `units` must be known and distinct, and its matrix must have a row and a column for each."""
    if (names := table.get("units")) is None:
        return
    known = _unit_names(raw, *kinds)
    unused = set(known)
    for index, name in enumerate(names):
        if name is not None and (label := _label(name)) not in unused:
            why = "is named twice" if label in known else f"is not a unit that can stand here; {suggest(label, known)}"
            yield (*at, "units", index), f"{label!r} {why}"
        unused.discard(_label(name))
    matrix = table.get(key)
    if matrix is not None and len(matrix) != len(names):
        yield (*at, key), f"has {len(matrix)} rows but `units` names {len(names)}; give one row per unit"
    for index, row in enumerate(matrix or ()):
        if row is not None and len(row) != len(names):
            yield (*at, key, index), f"has {len(row)} values but `units` names {len(names)}; give one per unit"


def _losses(raw: Raw) -> Iterator[Finding]:
    losses = raw.get("losses") or {}
    yield from _square(raw, ("losses",), losses, "B")
    if losses.get("B0") is not None and losses.get("units") is not None and len(losses["B0"]) != len(losses["units"]):
        yield ("losses", "B0"), f"has {len(losses['B0'])} values but `units` names {len(losses['units'])}"


def _emission_names(raw: Raw) -> list[str]:
    return [_label(name) for _, unit in _units(raw, "thermal") for name in unit.get("emissions") or ()]


def _objectives(raw: Raw) -> Iterator[Finding]:
    for at, unit in _units(raw, "thermal"):
        for name in unit.get("emissions") or ():
            if _label(name) in _BUILT_IN_OBJECTIVES:
                yield (*at, "emissions", name), "is the name of a built-in objective; choose another"
    if (weights := raw.get("weights")) is None:
        return
    known = objective_names(_emission_names(raw), "uncertainty" in raw)
    for name in weights:
        if _label(name) not in known:
            mend = "it needs an `uncertainty` table" if name == "risk" else suggest(name, known)
            yield ("weights", name), f"the case has no such objective; {mend}"
    if all(weight == 0 for weight in weights.values()):
        yield ("weights",), "at least one weight must be above zero"


def _uncertainty(raw: Raw) -> Iterator[Finding]:
    correlation = (raw.get("uncertainty") or {}).get("correlation_power")
    count = len(_unit_names(raw, "thermal", "hydro", "reservoir"))
    if correlation is not None and count > 1 and correlation < -1 / (count - 1):
        yield (
            ("uncertainty", "correlation_power"),
            f"the correlation matrix is not positive semidefinite; {count} units need at least {-1 / (count - 1):.4g}",
        )
