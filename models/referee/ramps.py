"""How fast each plant's output changes between two periods in which it is on."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, column
from hydrothermal.models.referee.common import Residual, State, above
from hydrothermal.models.system import System


def changes(system: System, power: Array) -> tuple[Array, Array]:
    """By plant and period: the rise of the output, and whether a ramp holds for it."""
    units = system.ramped
    own, on, initial = power[..., : len(units), :], system.available[: len(units)], column(units, "p_initial", np.nan)
    began_on = ~np.isnan(initial)
    for row, commitment in system.commitments.items():
        began_on[row] &= commitment.initial_hours > 0
    rise = np.diff(own, axis=-1, prepend=np.where(began_on, initial, own[..., :1]))
    return rise, on & np.c_[began_on, on[:, :-1]]


def residuals(state: State) -> Iterator[Residual]:
    system, units = state.system, state.system.ramped
    if all(unit.ramp_up is None and unit.ramp_down is None for unit in units):
        return
    rise, holds = changes(system, state.schedule.power)
    for key, change in (("ramp_up", rise * holds), ("ramp_down", -rise * holds)):
        limit = column(units, key) * system.hours
        yield above(key, system.names, change, limit, system.peak, "MW")._replace(direction=None)
