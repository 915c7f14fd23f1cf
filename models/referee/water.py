"""The water in each reservoir and in the river, its limits, and the end conditions."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.referee.common import Residual, State, above, below, judged
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System


def volumes(system: System, release: Array, spill: Array | None = None, pumped: Array | None = None) -> Array:
    """Each reservoir's volume at the end of each period, from its discharge plus spill.

    `spill` is needed where it has a way of its own, and `pumped` where there are pumps.
    """
    if not system.case.reservoir:
        return release  # as empty as the volumes
    change = (system.inflow - release) * system.hours
    if pumped is not None and system.case.pump:
        change += system.pump_links @ pumped * system.hours
    for reach in system.reaches:
        change[..., reach.target, :] += reach.arrival(reach.share(release, spill))
    return system.v_initial + system.volume_per_flow_hour * np.cumsum(change, axis=-1)


def stored(system: System, schedule: Schedule) -> Array:
    return volumes(system, schedule.discharge + schedule.spill, schedule.spill, schedule.pumped)


def in_transit(state: State) -> dict[str, float]:
    """Of a single schedule, the volume still in the river below each reservoir when the horizon ends."""
    system, release, left = state.system, state.schedule.discharge + state.schedule.spill, dict[str, float]()
    for reach in sorted(system.reaches, key=lambda reach: reach.source):
        flow, name = reach.share(release, state.schedule.spill), system.case.reservoir[reach.source].name
        remaining = reach.past_total + flow @ system.hours - reach.arrival(flow).sum()
        left[name] = left.get(name, 0.0) + system.volume_per_flow_hour * max(float(remaining), 0.0)
    return left


def residuals(state: State) -> Iterator[Residual]:
    system, discharge, spill = state.system, state.schedule.discharge, state.schedule.spill
    if not system.case.reservoir:
        return
    names, flow, volume = system.names[system.reservoir], system.measure("flow"), system.measure("volume")
    running = discharge
    if not (on := system.available[system.reservoir]).all():
        running, out = discharge * on, discharge * ~on
        yield Residual("outage", names, out, judged(0 * out, state.flow_scale), flow, direction=None)
    yield below("q_min", names, running, system.q_min, state.flow_scale, flow)
    yield above("q_max", names, running, system.q_max, state.flow_scale, flow)
    yield below("spill_min", names, spill, np.zeros(1), state.flow_scale, flow)
    yield above("spill_max", names, spill, system.spill_max, state.flow_scale, flow)
    for constraint, limit, direction in (("v_min", system.v_min, -1.0), ("v_max", system.v_max, 1.0)):
        beyond = np.maximum(direction * (state.volume - limit), 0.0)
        yield Residual(constraint, names, beyond, state.volume_size(limit), volume, direction=direction)
    for constraint, value, target in (
        ("v_final", state.volume[..., -1:], system.v_final),
        ("water", system.volume_per_flow_hour * (discharge @ system.hours)[..., None], system.water),
    ):
        miss, size = np.where(np.isnan(target), 0.0, value - target), state.volume_size(np.nan_to_num(target))
        yield Residual(constraint, names, miss, size, volume, per_period=False)
