"""A pump's flow within its limit, the power that it draws, and a reversible one beside its turbines."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import column
from hydrothermal.models.referee.common import Residual, State, above, below, judged


def residuals(state: State) -> Iterator[Residual]:
    system, schedule, pumps = state.system, state.schedule, state.system.case.pump
    if not pumps:
        return
    names, flow, pumped = system.names[system.pump], system.measure("flow"), schedule.pumped
    scale = np.maximum(np.abs(system.pump_links.T) @ state.flow_scale / 2, np.abs(pumped).max(axis=-1, keepdims=True))
    yield below("pumped_min", names, pumped, np.zeros(1), scale, flow)._replace(direction=None)
    yield above("q_max", names, pumped, system.pumped_max, scale, flow)
    drawn = column(pumps, "consumption") * pumped
    miss = schedule.power[..., system.pump, :] + drawn
    yield Residual("consumption", names, miss, judged(drawn, system.peak), "MW", direction=None)
    for i, pump in enumerate(pumps):
        if pump.reversible:
            turbines = system.names[system.reservoir].index(pump.reversible)
            both = np.minimum(pumped[..., [i], :], schedule.discharge[..., [turbines], :]).clip(min=0.0)
            yield Residual("reversible", [pump.name], both, judged(0 * both, scale[..., [i], :]), flow, direction=None)
