"""How fast each plant's output changes between two periods in which it is on."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import column
from hydrothermal.models.referee.common import Residual, State, above


def residuals(state: State) -> Iterator[Residual]:
    system, units = state.system, state.system.ramped
    if all(unit.ramp_up is None and unit.ramp_down is None for unit in units):
        return
    power, on = state.schedule.power[..., : len(units), :], system.available[: len(units)]
    initial = column(units, "p_initial", np.nan)
    rise = np.diff(power, axis=-1, prepend=np.where(np.isnan(initial), power[..., :1], initial))
    rise = rise * (on & np.c_[on[:, :1], on[:, :-1]])
    for key, change in (("ramp_up", rise), ("ramp_down", -rise)):
        limit = column(units, key) * system.hours
        yield above(key, system.names, change, limit, system.peak, "MW")._replace(direction=None)
