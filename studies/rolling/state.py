"""The state in which a schedule leaves the system, written as the initial conditions of a case."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema import timeline, turbines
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
    _carry_turbines(data, system, schedule, done)
    for unit, energy in zip(data.get("storage", []), derived["energy"]):
        unit["e_initial"] = max(energy[last], 0.0)
    for i, plant in enumerate(data.get("reservoir", [])):
        plant |= {"v_initial": max(derived["volume"][i, last], 0.0), **_in_transit(system, schedule, i, done)}
        plant.pop("level_initial", None)
        if plant.keys() & {"outflow_ramp_up", "outflow_ramp_down", "outflow_initial"}:
            plant["outflow_initial"] = max(schedule.discharge[i, last] + schedule.spill[i, last], 0.0)
    return data


def _carry_turbines(data: dict[str, Any], system: System, schedule: Schedule, done: int) -> None:
    """Set each turbine's commitment state, and write out each entry whose turbines end in different states."""
    case, entries, written_out, number = system.case, list[dict[str, Any]](), set[str](), 0
    for entry in data.get("turbine", []):
        names = turbines.members(case, [entry["name"]])
        numbers, number = range(number, number + len(names)), number + len(names)
        if not entry.get("commitment"):
            entries.append(entry)
            continue
        states = [_turbine_commitment(entry["commitment"], system, schedule, k, done) for k in numbers]
        if all(rules == states[0] for rules in states):
            entries.append(entry | {"commitment": states[0]})
            continue
        written_out.add(entry["name"])
        entries += [
            copy.deepcopy(entry) | {"name": name, "count": 1, "commitment": rules} for name, rules in zip(names, states)
        ]
    if entries:
        data["turbine"] = entries
    for part in (*data.get("group", []), *data.get("reserve", [])):
        if written_out.intersection(part.get("units") or ()):
            part["units"] = [
                member
                for name in part["units"]
                for member in (turbines.members(case, [name]) if name in written_out else [name])
            ]


def _turbine_commitment(given: dict[str, Any], system: System, schedule: Schedule, k: int, done: int) -> dict[str, Any]:
    """Return the commitment of turbine `k` after `done` periods.

    A turbine has no `p_initial`, so one that ends above its shut-down limit is kept on by its minimum up time.
    """
    rules, last, on = copy.deepcopy(given), done - 1, schedule.on[len(system.commitment.units) + k, :done] > 0.5
    rules["initial_hours"] = _hours_in_state(rules["initial_hours"], on, system.hours[:done])
    if on[-1] and (limit := rules.get("shutdown_limit")) is not None:
        held = schedule.turbine_power[k, last] + _upward_reserve(system, schedule, len(system.names) + k, last)
        if held > limit + _tolerance(limit, schedule, last):
            _keep_on_in_first_period(rules, system)
    return rules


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
    reserve, tolerance = _upward_reserve(system, schedule, row, last), _tolerance(limit, schedule, last)
    if output + reserve <= limit + tolerance:
        unit["p_initial"] = min(output, limit)
    elif output <= limit + tolerance:
        _keep_on_in_first_period(rules, system)


def _upward_reserve(system: System, schedule: Schedule, row: int, period: int) -> float:
    """Return the upward reserve that a unit holds. `row` counts all units, and then the turbines."""
    products, holders = system.holdings
    upward = np.array([system.case.reserve[product].direction == "up" for product in products], dtype=bool)
    return float(schedule.reserve[upward & (holders == row), period].sum())


def _tolerance(limit: float, schedule: Schedule, period: int) -> float:
    return _LIMIT_TOLERANCE * limit + _OUTPUT_NOISE * float(np.abs(schedule.power[:, period]).max())


def _keep_on_in_first_period(rules: dict[str, Any], system: System) -> None:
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
    before = {(type(unit), unit.name): unit for unit in (*carried.plants, *turbines.expanded(carried))}
    for unit in (*changed.plants, *turbines.expanded(changed)):
        if (old := before.get((type(unit), unit.name))) is None:
            continue
        for path in sorted(fields.STATE - {"*.commitment.min_up", "reservoir.level_initial"}):
            keys = path.split(".")[1:]
            if _value(unit, keys) != _value(old, keys):
                yield f"{keys[-1]} of {unit.name}"


def _value(part: Any, keys: list[str]) -> Any:
    for key in keys:
        part = getattr(part, key, None)
    return part
