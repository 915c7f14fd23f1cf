"""A pump's flow within its limit, the power that it draws, and a reversible pump beside its turbines."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.verifier.residual import TOLERANCE, Residual, above, below, floored
from hydrothermal.models.verifier.state import State
from hydrothermal.models.verifier.water import reservoirs


def _scale(state: State) -> Array:
    ends = np.abs(reservoirs(state.reading).pumps.T) @ state.flow_scale / 2
    return np.maximum(ends, np.abs(state.schedule.pumped).max(axis=-1, keepdims=True))


def blocked_plants(state: State) -> Array:
    """Return, by unit and period of a single schedule, whether a reversible pump runs and blocks the turbines."""
    blocked = np.zeros(state.running.shape, bool)
    for i, pump in enumerate(state.reading.case.pump):
        if pump.reversible:
            blocked[state.reading.row[pump.reversible]] |= state.schedule.pumped[i] > TOLERANCE * _scale(state)[i]
    return blocked


def residuals(state: State) -> Iterator[Residual]:
    reading, schedule, pumps = state.reading, state.schedule, state.reading.case.pump
    if not pumps:
        return
    names, flow, pumped, scale = reading.names_of("pump"), reading.measure("flow"), schedule.pumped, _scale(state)
    yield below("pumped_min", names, pumped, np.zeros(1), scale, flow)._replace(direction=None)
    most = state.while_running(by_period(pumps, "q_max"), reading.rows["pump"])
    yield above("q_max", names, pumped, most, scale, flow)
    drawn = column(pumps, "consumption") * pumped
    deviation = state.power_of("pump") + drawn
    yield Residual("consumption", names, deviation, floored(drawn, state.power_scale), "MW", direction=None)
    for i, pump in enumerate(pumps):
        if pump.reversible:
            turbines = reading.row[pump.reversible] - reading.rows["reservoir"].start
            both = np.minimum(pumped[..., [i], :], schedule.discharge[..., [turbines], :]).clip(min=0.0)
            yield Residual("reversible", [pump.name], both, floored(0 * both, scale[..., [i], :]), flow, direction=None)
