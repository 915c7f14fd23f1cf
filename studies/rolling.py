"""Operation over time: the case that follows a schedule, and a long case solved window by window."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema import timeline
from hydrothermal.data.schema.quantities import DECISIONS, SLOPES
from hydrothermal.data.schema.raw import each_series
from hydrothermal.models import river
from hydrothermal.models.arrays import Array
from hydrothermal.models.evaluator import Evaluation
from hydrothermal.models.limits import wind_power
from hydrothermal.models.referee import commitment, reserves
from hydrothermal.models.referee.fixed_head import fixed_head_discharge
from hydrothermal.models.referee.objectives import running_total
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control, require_count
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import MethodLike, run

_TAIL_BLOCKS = 12
_AT_THE_END = ("v_min", "v_max", "e_min", "e_max", "outage", "must_run")
"""A block has the last period's value of these, and the mean of all other series."""


def carried(system: System, schedule: Schedule, done: int) -> dict[str, Any]:
    """The case as plain data, in the state that the first `done` periods leave: outputs, volumes, stores and rivers."""
    data, state, last = system.case.to_dict(), Evaluation(system, schedule), done - 1
    was_on, lasted = commitment.history(system, schedule.on)
    plants = (unit for kind in ("thermal", "hydro", "reservoir") for unit in data.get(kind, []))
    for row, unit in enumerate(plants):
        if row < system.thermal.stop or unit.keys() & {"ramp_up", "ramp_down", "p_initial", "commitment"}:
            unit["p_initial"] = schedule.power[row, last] if state.system.available[row, last] else None
        if row in system.commitments:
            i = list(system.commitments).index(row)
            unit["commitment"]["initial_hours"] = lasted[i, done] * (1 if was_on[i, done] else -1)
    for store, energy in zip(data.get("storage", []), state.derived["energy"]):
        store["e_initial"] = max(energy[last], 0.0)
    for i, plant in enumerate(data.get("reservoir", [])):
        plant |= {"v_initial": max(state.volume[i, last], 0.0), **_under_way(system, schedule, i, done)}
    return data


def _under_way(system: System, schedule: Schedule, i: int, done: int) -> dict[str, Any]:
    """What a reservoir has released that is still in the river. Both of its ways share one list of lengths."""
    plant, hours = system.case.reservoir[i], system.hours
    past: dict[str, Any] = dict.fromkeys(("past_release", "past_spill", "past_hours"))
    histories = {}
    for way in (way for way in river.ways(plant) if way.delay):
        own = sum(schedule[name][i, :done] for name in way.carries), hours[:done]
        flows, lengths = (np.concatenate(parts)[::-1] for parts in zip(river.past_releases(plant, way, hours[0]), own))
        count = np.searchsorted(np.cumsum(lengths) - lengths, way.delay)
        histories[way.past] = np.r_[flows[:count], 0.0], lengths[:count]
    if histories:
        ago = np.unique(np.concatenate([np.cumsum(lengths) for _, lengths in histories.values()]).round(12))
        past["past_hours"] = (lengths := np.diff(ago, prepend=0.0))[::-1]
        for key, (flows, own_lengths) in histories.items():
            past[key] = np.maximum(flows[np.searchsorted(np.cumsum(own_lengths), ago - lengths / 2)], 0.0)[::-1]
    return past


def following(system: System, schedule: Schedule) -> dict[str, Any]:
    """The same case again, starting where and when this schedule ends."""
    case, data = system.case, carried(system, schedule, system.periods)
    if stamps := case.stamps:
        data["start"] = timeline.stamps(stamps[-1], [system.hours[-1], 1.0], case.timezone, ())[1]
        data["utc_offset"] = None
    return data


def _block_starts(system: System, done: int, fine: int) -> Array:
    """An outage starts and ends with a block, since a block is either in service or out."""
    tail = np.arange(min(done + fine, system.periods), system.periods)
    changes = np.flatnonzero(np.diff(system.available).any(axis=0)) + 1
    firsts = [block[0] for block in np.array_split(tail, _TAIL_BLOCKS) if len(block)]
    return np.unique(np.r_[np.arange(done, min(done + fine, system.periods)), firsts, changes[changes > done]]).astype(
        int
    )


def _window(system: System, schedule: Schedule, done: int, fine: int) -> Case:
    """The rest of the horizon: `fine` periods as they are, and all later ones merged into a few long blocks."""
    data = carried(system, schedule, done) if done else system.case.to_dict()
    starts = _block_starts(system, done, fine)
    hours, ends = np.add.reduceat(system.hours, starts), np.r_[starts[1:], system.periods] - 1
    for farm, own in zip(data.get("wind", []), system.case.wind):
        kept = {key: farm[key] for key in ("name", "curtailable", "outage") if key in farm}
        farm.clear()
        farm |= kept | {"power": wind_power(own).tolist()}
    data.pop("hours", None)
    for (*_, key), holder in each_series(data):
        if isinstance(values := holder[str(key)], list):
            series = np.array(values, dtype=bool if key in ("outage", "must_run") else float)
            mean = np.where(starts == ends, series[starts], np.add.reduceat(series * system.hours, starts) / hours)
            holder[str(key)] = series[ends] if key in _AT_THE_END else mean
    spans = system.volume_per_flow_hour * system.hours[:done]
    used = fixed_head_discharge(system, schedule.power)[:, :done] @ spans
    for plant, water, spent in zip(data.get("hydro", []), system.hydro_water, used):
        plant |= {"water": max(water - spent, 0.0), "spill": 0.0}
    for plant, discharge in zip(data.get("reservoir", []), schedule.discharge):
        if "water" in plant:
            plant["water"] = max(plant["water"] - discharge[:done] @ spans, 0.0)
    if done and system.case.reserve:
        _keep_on_what_cannot_stop(system, schedule, done, data)
    if done and system.case.caps:
        so_far = Evaluation(system.until(done), schedule)
        data["caps"] = {name: cap - float(running_total(so_far, name)) for name, cap in system.case.caps.items()}
    return Case(**data | {"hours": hours, "start": None, "utc_offset": None})


def _keep_on_what_cannot_stop(system: System, schedule: Schedule, done: int, data: dict[str, Any]) -> None:
    """A shut-down limit counts the last period's reserve, of which `p_initial` does not tell."""
    last = (schedule.power + reserves.held(system, schedule.reserve, "up"))[:, done - 1]
    plants = [unit for kind in ("thermal", "hydro", "reservoir") for unit in data.get(kind, [])]
    for row, own in system.commitments.items():
        if own.shutdown_limit is not None and last[row] > own.shutdown_limit + 1e-7 * system.peak:
            plants[row]["must_run"] = flags = np.zeros(len(data["demand"]), bool) | plants[row].get("must_run", False)
            flags[0] = True


def solve_rolling(
    system: System, window: int, look_ahead: int, method: MethodLike, control: Control, options: Mapping[str, Any]
) -> Result:
    """If a window has no schedule, the earlier ones saw too little: step back, and look twice as far."""
    require_count("window", window)
    require_count("look_ahead", look_ahead, least=0)
    periods = system.periods
    stitched = Schedule(**{one.name: np.zeros(system.shape(one.decided)) for one in DECISIONS})
    slopes = {one.name: np.full(system.shape(one.owners), np.nan) for one in SLOPES}
    history: list[dict[str, float | None]] = []
    done, back, count = 0, 1, -(-periods // window)
    with control.catching_interrupt():
        while done < periods:
            if done == 0 and window + look_ahead >= periods:
                return run(system, method, control.restarted(), options)
            control.report("rolling", done=done / periods)
            own = control.as_part("rolling", done // window, count).restarted()
            result = run(System(_window(system, stitched, done, window + look_ahead)), method, own, options)
            history.append({"first_period": done + 1, "look_ahead": look_ahead, "objective": result.objective})
            if (schedule := inside(result).schedule) is None:
                if control.interrupt.is_set():
                    return Result(
                        system, Outcome(message=f"interrupted at period {done + 1}"), result.method, control.elapsed
                    )
                done, back, look_ahead = max(done - back * window, 0), 2 * back, 2 * look_ahead + window
                continue
            kept = min(window if done + window + look_ahead < periods else periods, periods - done)
            found = {**schedule, **inside(result).outcome.slopes}
            if system.grid and (part := inside(result).system.grid):  # a bus may have no demand in this window
                found["bus_deficit"] = np.zeros((len(system.grid.shedding), len(part.demand.T)))
                found["bus_deficit"][np.searchsorted(system.grid.shedding, part.shedding)] = schedule.bus_deficit
            for name, whole in {**stitched, **slopes}.items():
                whole[..., done : done + kept] = found[name][..., :kept] if name in found else np.nan
            done += kept
    outcome = Outcome(stitched, iterations=len(history), history=history, solver=result.solver)
    outcome = replace(
        outcome, message=f"stitched from windows of {window} periods", details={"prices": "of each window's own solve"}
    )
    if any(np.isfinite(values).any() for values in slopes.values()):
        outcome = replace(outcome, slopes=slopes)
    return Result(system, outcome, result.method, control.elapsed, control.gap)
