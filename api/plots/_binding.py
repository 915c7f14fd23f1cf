"""The limits that a schedule reaches. Plotly is not imported here."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.system import System
from hydrothermal.models.verifier import commitment, ramps
from hydrothermal.models.verifier.groups import group_outputs
from hydrothermal.models.verifier.residual import TOLERANCE, floored
from hydrothermal.models.verifier.storage import energy_size
from hydrothermal.models.verifier.turbines import flow_limits
from hydrothermal.models.verifier.verification import Verification
from hydrothermal.models.verifier.water import volume_size

NEAR = 10 * TOLERANCE
"""A limit is active within this relative distance, because an interior-point method stops a little short of it."""
_METRE = np.ones(1)
"""The size against which a change of level is measured."""


class Reached(NamedTuple):
    """One kind of active limit. `periods` has the flags of each unit that reaches it, the largest unit first."""

    limit: str
    periods: dict[str, Array]


class _Range(NamedTuple):
    """Values by unit and period with their two limits. A distance from a limit is relative to `size`."""

    keys: tuple[str, str]
    names: Sequence[str]
    values: Array
    low: Array
    high: Array
    size: Array


def _unless_zero(least: Array) -> Array:
    """Drop lower limits of zero, because an idle unit is not worth reporting."""
    return np.where(least == 0, -np.inf, least)


def _stated(system: System, key: str, most: Array) -> Array:
    """Give a plant with turbines the upper limit that its case states. The system's includes the turbines' limits."""
    if not system.case.turbine:
        return most
    has_turbines = np.isin(np.arange(len(most)), system.turbines.plant)[:, None]
    return np.where(has_turbines, by_period(system.case.reservoir, key), most)


def _power_ranges(system: System, state: Verification) -> Iterator[_Range]:
    power, case = state.schedule.power, system.case
    if case.group:
        sums, names = group_outputs(state), [group.name for group in case.group]
        low, high = by_period(case.group, "p_min", -np.inf), by_period(case.group, "p_max")
        yield _Range(("group p_min", "group p_max"), names, sums, low, high, floored(sums, system.scale.peak))
    for rows, keys in (
        (system.market, ("market sell_max", "market buy_max")),
        (system.thermal, ("thermal p_min", "thermal p_max")),
        (system.hydro, ("hydro p_min", "hydro p_max")),
        (system.reservoir, ("reservoir p_min", "reservoir p_max")),
        (system.storage, ("storage charge_max", "storage discharge_max")),
    ):
        low, high, output = system.p_min[rows], system.p_max[rows], power[rows]
        if rows is system.reservoir:
            high = _stated(system, "p_max", high)
        low = np.where(low < high, _unless_zero(low), low)
        yield _Range(keys, system.names[rows], output, low, high, floored(output, system.scale.peak))
    if case.storage:
        low, high = by_period(case.storage, "e_min"), by_period(case.storage, "e_max")
        names, held = system.names[system.storage], state.derived["energy"]
        yield _Range(("storage e_min", "storage e_max"), names, held, low, high, energy_size(state))
    units = system.ramping_units
    output, (rise, holds) = power[: len(units)], ramps.changes(state)
    rise = np.where(holds, rise, np.nan)[: len(units)]
    down, up = (column(units, key) * system.hours for key in ("ramp_down", "ramp_up"))
    yield _Range(("ramp_down", "ramp_up"), system.names, rise, -down, up, floored(output, system.scale.peak))
    if rows_on := commitment.switched_rows(state.reading):
        names, output = system.owners(("committed",)), state.all_outputs[rows_on]
        for key, limit in commitment.ceilings(state):
            yield _Range(("", key), names, output, np.array(-np.inf), limit, floored(output, system.scale.peak))


def _is_level(system: System, key: str) -> Array:
    """By reservoir, whether the case states this limit as a level."""
    return np.array([[getattr(plant, key) is not None] for plant in system.case.reservoir])


def _water_ranges(system: System, state: Verification) -> Iterator[_Range]:
    schedule = state.schedule
    if not system.case.reservoir:
        return
    names, none = system.names[system.reservoir], np.array(-np.inf)
    size = volume_size(state, state.derived["volume"])
    limits = {"min": (system.water.v_min, -np.inf), "max": (system.water.v_max, np.inf)}
    for measure in ("v", "level"):
        low, high = (
            np.where(_is_level(system, f"level_{end}") == (measure == "level"), limit, no_limit)
            for end, (limit, no_limit) in limits.items()
        )
        keys = (f"reservoir {measure}_min", f"reservoir {measure}_max")
        yield _Range(keys, names, state.derived["volume"], low, high, size)
    for key, flow, least, most in (
        ("q", schedule.discharge, system.water.q_min, _stated(system, "q_max", system.water.q_max)),
        ("outflow", schedule.discharge + schedule.spill, system.water.outflow_min, system.water.outflow_max),
        ("spill", schedule.spill, np.zeros(1), system.water.spill_max),
    ):
        keys, low = (f"reservoir {key}_min", f"reservoir {key}_max"), np.where(least < most, _unless_zero(least), least)
        yield _Range(keys, names, flow, low, most, floored(flow, state.flow_scale))
    if system.case.pump:
        most = system.pumps.q_max
        low, size = np.where(most > 0, none, 0.0), floored(schedule.pumped, state.flow_scale.max())
        yield _Range(("", "pump q_max"), system.names[system.pump], schedule.pumped, low, most, size)


def _water_ramp_ranges(system: System, state: Verification) -> Iterator[_Range]:
    if not (plants := system.case.reservoir):
        return
    outflow, before = state.schedule.discharge + state.schedule.spill, column(plants, "outflow_initial", np.nan)
    changes = [("outflow", plants, np.diff(outflow, prepend=before), floored(outflow, state.flow_scale))]
    if curves := system.levels.curves:
        before = np.array([curve(system.water.v_initial[i]) for i, curve in curves.items()])
        changes.append(
            ("level", tuple(plants[i] for i in curves), np.diff(state.derived["level"], prepend=before), _METRE)
        )
    for key, units, rise, size in changes:
        down, up = (column(units, f"{key}_ramp_{direction}") * system.hours for direction in ("down", "up"))
        keys = (f"reservoir {key}_ramp_down", f"reservoir {key}_ramp_up")
        yield _Range(keys, [unit.name for unit in units], rise, -down, up, size)


def _turbine_ranges(system: System, state: Verification) -> Iterator[_Range]:
    """The limits hold while a turbine runs. Those of its flow include the ends of its hill chart."""
    if not system.case.turbine:
        return
    turbines, schedule = system.turbines, state.schedule
    for key, values, (low, high), scale in (
        ("p", schedule.turbine_power, (turbines.p_min, turbines.p_max), system.scale.peak),
        ("q", schedule.turbine_discharge, flow_limits(state.reading), state.flow_scale[turbines.plant]),
    ):
        keys, running = (f"turbine {key}_min", f"turbine {key}_max"), np.where(state.turbine_running, values, np.nan)
        yield _Range(keys, turbines.names, running, _unless_zero(low), high, floored(values, scale))


def _ranked(limit: str, names: Sequence[str], flags: Array, weights: Array) -> Iterator[Reached]:
    rows = sorted(np.flatnonzero(flags.any(axis=1)).tolist(), key=lambda row: -np.abs(weights[row, flags[row]]).sum())
    if rows:
        yield Reached(limit, {names[row]: flags[row] for row in rows})


def _zone_edges(system: System, state: Verification) -> Iterator[Reached]:
    case = system.case
    for key, units, values, running in (
        ("prohibited_power", case.thermal, state.schedule.power[system.thermal], system.available[system.thermal]),
        ("prohibited_discharge", case.reservoir, state.schedule.discharge, system.available[system.reservoir]),
        ("turbine prohibited_power", system.turbines.units, state.schedule.turbine_power, state.turbine_running),
    ):
        flags = np.zeros(values.shape, dtype=bool)
        for row, unit in enumerate(units):
            flags[row] = np.isclose(values[row, :, None], np.ravel(getattr(unit, key.split()[-1])), rtol=NEAR).any(
                axis=1
            )
        yield from _ranked(key, [unit.name for unit in units], flags & running, values)


def reached(system: System, state: Verification) -> Iterator[Reached]:
    """Yield the outages, then the active limits other than equalities, then the curtailment."""
    system, power = system.as_committed(state.schedule.on), state.schedule.power
    yield from _ranked(
        "outage", system.names, by_period(system.case.plants, "outage") + 0 * power > 0, np.ones_like(power)
    )
    if system.case.turbine:
        out = by_period(system.turbines.units, "outage") + 0 * state.schedule.turbine_power > 0
        yield from _ranked("turbine outage", system.turbines.names, out, np.ones(out.shape))
    kinds = (_power_ranges, _turbine_ranges, _water_ranges, _water_ramp_ranges)
    for keys, names, values, low, high, size in (found for kind in kinds for found in kind(system, state)):
        for key, limit in ((keys[1], high), (keys[0], low)):
            yield from _ranked(key, names, (np.abs(values - limit) <= NEAR * size) & (low < high), values)
    yield from _zone_edges(system, state)
    free = slice(system.wind.start, system.renewable.stop)
    unused = system.p_max[free] - power[free]
    yield from _ranked("curtailed", system.names[free], unused > NEAR * floored(power[free], system.scale.peak), unused)
