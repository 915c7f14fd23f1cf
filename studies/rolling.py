"""Operation over time: the case that follows a schedule, and a long case solved window by window."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema import timeline
from hydrothermal.data.schema.quantities import DECISIONS, SLOPES
from hydrothermal.models import river
from hydrothermal.models.arrays import Array
from hydrothermal.models.referee.fixed_head import fixed_head_discharge
from hydrothermal.models.referee.water import volumes
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control, require_count
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import MethodLike, run

_TAIL_BLOCKS = 12


def carried(system: System, schedule: Schedule, done: int) -> dict[str, Any]:
    """The case as plain data, in the state that the first `done` periods leave: outputs, volumes and rivers."""
    data, hours = system.case.to_dict(), system.hours
    release = schedule.discharge + schedule.spill
    volume = volumes(system, release)
    for unit, power in zip(data.get("thermal", []), schedule.power):
        unit["p_initial"] = power[done - 1]
    for i, (plant, before) in enumerate(zip(data.get("reservoir", []), system.case.reservoir)):
        plant |= {"v_initial": max(volume[i, done - 1], 0.0), "past_release": None, "past_hours": None}
        if before.downstream and before.delay:
            flows, lengths = map(
                np.concatenate, zip(river.past_releases(before, hours[0]), (release[i, :done], hours[:done]))
            )
            under_way = np.cumsum(lengths[::-1])[::-1] - lengths < before.delay
            plant |= {"past_release": np.maximum(flows[under_way], 0.0), "past_hours": lengths[under_way]}
    return data


def following(system: System, schedule: Schedule) -> dict[str, Any]:
    """The same case again, starting where and when this schedule ends."""
    case, data = system.case, carried(system, schedule, system.periods)
    if stamps := case.stamps:
        data["start"] = timeline.stamps(stamps[-1], [system.hours[-1], 1.0], case.timezone, ())[1]
        data["utc_offset"] = None
    return data


def _window(system: System, schedule: Schedule, done: int, fine: int) -> Case:
    """The rest of the horizon: `fine` periods as they are, and all later ones merged into a few long blocks."""
    data = carried(system, schedule, done) if done else system.case.to_dict()
    tail = np.arange(min(done + fine, system.periods), system.periods)
    starts = np.r_[
        np.arange(done, min(done + fine, system.periods)), [b[0] for b in np.array_split(tail, _TAIL_BLOCKS) if len(b)]
    ].astype(int)
    hours = np.add.reduceat(system.hours, starts)

    def mean(values: Array) -> Array:
        return np.add.reduceat(values * system.hours, starts) / hours

    spans = system.volume_per_flow_hour * system.hours[:done]
    used = fixed_head_discharge(system, schedule.power)[:, :done] @ spans
    for plant, water, spent in zip(data.get("hydro", []), system.hydro_water, used):
        plant |= {"water": max(water - spent, 0.0), "spill": 0.0}
    for plant, inflow, discharge in zip(data.get("reservoir", []), system.inflow, schedule.discharge):
        plant["inflow"] = mean(inflow)
        if "water" in plant:
            plant["water"] = max(plant["water"] - discharge[:done] @ spans, 0.0)
    wind = zip(system.case.wind, system.p_max[system.wind])
    farms = [{"name": farm.name, "power": mean(power), "curtailable": farm.curtailable} for farm, power in wind]
    return Case(
        **data | {"demand": mean(system.demand), "hours": hours, "wind": farms, "start": None, "utc_offset": None}
    )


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
