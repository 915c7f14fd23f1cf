"""The state in which a schedule leaves the system, written as the initial conditions of a case."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema import timeline
from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System, river
from hydrothermal.studies.rolling import fields

_REMAINING_UP_HOURS = 1e-3
"""A minimum up time with this much left holds for the first period, and for no other."""
_LIMIT_TOLERANCE = 5e-7
"""The share by which an output may exceed a shut-down limit and count as within it: half the verifier's tolerance."""
_OUTPUT_NOISE = 1e-9
"""This share of the largest output is added to that tolerance, so that a limit of zero has one too."""
_TIME_DECIMALS = 12
"""Times in hours are rounded to this many decimals, so that those that differ by rounding error are merged."""


def after(system: System, schedule: Schedule, done: int) -> dict[str, Any]:
    """Return a copy of the case as plain data, with the initial conditions that its first `done` periods leave."""
    data, derived, last = system.case.to_dict(), system.verify(schedule).derived, done - 1
    plants = [unit for kind in ("thermal", "hydro", "reservoir") for unit in data.get(kind, [])]
    for row, unit in enumerate(plants):
        if row < system.thermal.stop or unit.keys() & {"ramp_up", "ramp_down", "p_initial", "commitment"}:
            unit["p_initial"] = schedule.power[row, last] if system.available[row, last] else None
    for row, on in zip(system.commitment.units, schedule.on):
        unit = plants[row]
        hours = _hours_in_state(unit["commitment"]["initial_hours"], on[:done] > 0.5, system.hours[:done])
        unit["commitment"]["initial_hours"] = hours
        if hours < 0:
            unit["p_initial"] = None
        elif system.commitment.units[row].shutdown_limit is not None:
            _apply_shutdown_limit(unit, system, schedule, row, last)
    for unit, energy in zip(data.get("storage", []), derived["energy"]):
        unit["e_initial"] = max(energy[last], 0.0)
    for i, plant in enumerate(data.get("reservoir", [])):
        plant |= {"v_initial": max(derived["volume"][i, last], 0.0), **_in_transit(system, schedule, i, done)}
    return data


def _hours_in_state(initial_hours: float, on: Array, hours: Array) -> float:
    """Return the hours for which a unit has been on (positive) or off (negative) at the end of these periods."""
    changes = np.flatnonzero(np.diff(np.r_[initial_hours > 0, on]))
    lasted = hours[changes[-1] :].sum() if len(changes) else abs(initial_hours) + hours.sum()
    return float(lasted if on[-1] else -lasted)


def _apply_shutdown_limit(unit: dict[str, Any], system: System, schedule: Schedule, row: int, last: int) -> None:
    """Let a unit that is on stop in the first period exactly if its last output plus reserve is within the limit.

    A case tests the limit against `p_initial` alone. If the limit is exceeded only with the reserve, the unit's minimum
    up time is set to end just after the start, which keeps it on for the first period. `must_run` would not be exact:
    an outage overrides it, and it would stay in the case on every later day.
    """
    rules, output = unit["commitment"], unit["p_initial"]
    limit = rules["shutdown_limit"]
    products, holders = system.holdings
    upward = np.array([system.case.reserve[product].direction == "up" for product in products], dtype=bool)
    reserve = schedule.reserve[upward & (holders == row), last].sum()
    tolerance = _LIMIT_TOLERANCE * limit + _OUTPUT_NOISE * np.abs(schedule.power[:, last]).max()
    if output + reserve <= limit + tolerance:
        unit["p_initial"] = min(output, limit)
    elif output <= limit + tolerance:
        remaining_up_time = min(_REMAINING_UP_HOURS, float(system.hours.min()) / 2)
        rules["min_up"] = max(rules.get("min_up", 0.0), 2 * remaining_up_time)
        rules["initial_hours"] = min(rules["initial_hours"], rules["min_up"] - remaining_up_time)


def _in_transit(system: System, schedule: Schedule, i: int, done: int) -> dict[str, Any]:
    """Return a reservoir's releases that are still in the river. Discharge and spill share one list of lengths."""
    plant, hours = system.case.reservoir[i], system.hours
    past: dict[str, Any] = dict.fromkeys(("past_release", "past_spill", "past_hours"))
    histories = {}
    for way in (way for way in river.ways(plant) if way.delay):
        released = sum(schedule[name][i, :done] for name in way.carries), hours[:done]
        flows, lengths = (
            np.concatenate(parts)[::-1] for parts in zip(river.past_releases(plant, way, hours[0]), released)
        )
        count = np.searchsorted(np.cumsum(lengths) - lengths, way.delay)
        histories[way.past] = np.r_[flows[:count], 0.0], lengths[:count]
    if histories:
        ago = np.unique(np.concatenate([np.cumsum(lengths) for _, lengths in histories.values()]).round(_TIME_DECIMALS))
        past["past_hours"] = (lengths := np.diff(ago, prepend=0.0))[::-1]
        for key, (flows, history_lengths) in histories.items():
            past[key] = np.maximum(flows[np.searchsorted(np.cumsum(history_lengths), ago - lengths / 2)], 0.0)[::-1]
    return past


def following(system: System, schedule: Schedule) -> Case:
    """Return the same case, starting in the state and at the time at which this schedule ends."""
    case, data = system.case, after(system, schedule, system.periods)
    if stamps := case.stamps:
        data["start"] = timeline.stamps(stamps[-1], [system.hours[-1], 1.0], case.timezone, ())[1]
        data["utc_offset"] = None
    return Case(**data)


def overwritten(carried: Case, changed: Case) -> Iterator[str]:
    """Yield the initial conditions in which `changed` differs from `carried`, each as `p_initial of T1`."""
    before = {(type(unit), unit.name): unit for unit in carried.plants}
    for unit in changed.plants:
        if (old := before.get((type(unit), unit.name))) is None:
            continue
        for path in sorted(fields.STATE - {"*.commitment.min_up"}):
            keys = path.split(".")[1:]
            if _value(unit, keys) != _value(old, keys):
                yield f"{keys[-1]} of {unit.name}"


def _value(part: Any, keys: list[str]) -> Any:
    for key in keys:
        part = getattr(part, key, None)
    return part
