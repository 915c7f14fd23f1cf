"""Typical sizes of a system's variables. They scale the model and give its starting point."""

from dataclasses import dataclass

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System, implied, river, scaling
from hydrothermal.models.system.production import reservoir_output
from hydrothermal.models.tolerances import MIN_RELATIVE_SIZE

_MIN_VOLUME_SIZE = 1e-9
"""The smallest scale of a volume, as a share of the initial volume. It keeps the scale above the rounding error."""
_OBJECTIVE_FLOOR_MIN = 1e-5
"""The least `objective_floor`, as a share of the objective's scale. With less, a relative gap at an objective near zero
would ask for more digits than a solver gives.
"""
_OBJECTIVE_FLOOR_MAX = 1e-2
"""The greatest `objective_floor`, as a share of that scale. With more, it would hide real gaps in a small system."""


@dataclass(frozen=True)
class Typical:
    """A size per unit for each kind of variable, and a schedule that is plausible but need not be feasible."""

    power: Array
    discharge: Array
    spill: Array
    volume: Array
    start: Schedule
    start_volume: Array


def typical(system: System) -> Typical:
    power = np.maximum(system.p_max, -system.p_min).max(axis=1)
    if system.case.storage:
        power[system.storage] = np.maximum(*implied.storage_limits(system)).max(axis=1)
    power = np.clip(power, MIN_RELATIVE_SIZE * system.scale.peak, system.scale.peak)
    horizon = system.volume_per_flow_hour * system.hours.sum()
    passing, flow = _flows(system, horizon)
    discharge = _positive(np.minimum(np.maximum(flow, passing), system.scale.useful_discharge), passing)
    spill = np.maximum(discharge, np.minimum(passing, system.water.spill_max.max(axis=1)))
    usable_volume = system.water.v_max.max(axis=1) - system.water.v_min.min(axis=1)
    volume = np.maximum(
        np.minimum(spill * horizon, _positive(usable_volume, np.inf)), _MIN_VOLUME_SIZE * system.water.v_initial[:, 0]
    )

    all_periods = np.ones(system.periods)
    start_discharge = (
        np.clip(np.minimum(flow, discharge)[:, None], system.water.q_min, system.water.q_max) * all_periods
    )
    end = np.where(np.isnan(system.water.v_final), system.water.v_initial, system.water.v_final)
    start_volume = (
        system.water.v_initial + (end - system.water.v_initial) * np.cumsum(system.hours) / system.hours.sum()
    )
    start_volume = np.clip(start_volume, system.water.v_min, system.water.v_max)
    start = np.clip(power[:, None] / power.sum() * system.demand, system.p_min, system.p_max)
    output = reservoir_output(system, start_volume, start_discharge, 0 * start_discharge)
    start[system.reservoir] = np.clip(output, system.p_min[system.reservoir], system.p_max[system.reservoir])
    return Typical(
        power,
        discharge,
        spill,
        volume,
        Schedule(
            start, discharge=start_discharge, spill=0 * start_discharge, pumped=np.zeros(system.pumps.q_max.shape)
        ),
        start_volume,
    )


def _positive(values: Array, otherwise: Array | float) -> Array:
    return np.where(values > 0, values, np.where(np.asarray(otherwise) > 0, otherwise, 1.0))


def _flows(system: System, horizon: float) -> tuple[Array, Array]:
    """Return, by reservoir, the mean flow that reaches it and the mean discharge that its end condition suggests."""
    passing = np.abs(system.water.inflow) @ system.hours / system.hours.sum()
    flow = np.zeros_like(passing)
    passing += np.maximum(system.pumps.links, 0.0) @ np.minimum(
        system.pumps.q_max.max(axis=1), scaling.available_flow(system)
    )
    for i in river.upstream_first(system.case):
        plant = system.case.reservoir[i]
        if plant.water is not None:
            flow[i] = passing[i] = plant.water / horizon
        else:
            drawn = plant.v_initial - (system.water.v_min[i, -1] if plant.v_final is None else plant.v_final)
            flow[i] = max(passing[i] + drawn / horizon, system.water.q_min[i].max())
        for reach in system.water.reaches_from[i]:
            passing[reach.target] += min(flow[i], system.water.q_max[i].max() + passing[i])
    return passing, flow


def objective_floor(system: System) -> float:
    """Return the smallest denominator of a relative gap: the sum of the weights, clipped to a range of the scale.

    The scale is the cost of serving the peak from the cheapest source over the horizon. The cheapest is used so that a
    very expensive unit does not loosen the gap.
    """
    weights = system.weights
    terms = [
        weight * np.abs(system.objectives.curves[name][:2, :, 0])
        for name, weight in weights.items()
        if name in system.objectives.curves
    ]
    rates = (np.dot([system.scale.peak**2, system.scale.peak], sum(terms)) if terms else np.zeros(0)).tolist()
    if "cost" in weights and system.water.end_value.any():
        flow = system.volume_per_flow_hour * np.nan_to_num(system.scale.useful_discharge, posinf=0.0)
        rates += (weights["cost"] * np.abs(system.water.end_value[:, 0]) * flow).tolist()
    total, scale = sum(weights.values()), min(filter(None, rates), default=0.0) * float(system.hours.sum())
    return min(max(_OBJECTIVE_FLOOR_MIN * scale, total), _OBJECTIVE_FLOOR_MAX * scale) or total
