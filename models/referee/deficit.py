"""Demand that is not served. Without a network it follows from the outputs."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.referee.common import State
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System

_ROUNDING = 1e-8


def deficit(system: System, schedule: Schedule, loss: Array) -> Array:
    """Per period, what the outputs leave of the demand, if that may go unserved."""
    if system.case.deficit_cost is None:
        return np.zeros_like(loss)
    if system.grid:
        return schedule.bus_deficit.sum(axis=-2)
    short = np.minimum(system.demand + loss - schedule.power.sum(axis=-2), system.demand)
    return np.where(short > _ROUNDING * system.peak, short, 0.0)


def deficit_cost(state: State) -> Array:
    return state.derived["deficit"] @ (state.system.hours * np.array(state.system.case.deficit_cost or 0.0))
