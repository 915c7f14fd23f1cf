"""Demand that is not served. Without a network it follows from the outputs."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier.state import State

_ROUNDING = 1e-8
"""A shortfall below this share of the power's scale is a solver's rounding, and is not charged the deficit cost."""


def deficit(state: State) -> Array:
    """Return the demand that the outputs do not serve in each period, if the case allows a deficit."""
    reading, loss = state.reading, state.derived["loss"]
    if reading.case.deficit_cost is None:
        return np.zeros_like(loss)
    if reading.case.bus:
        return state.schedule.bus_deficit.sum(axis=-2)
    short = np.minimum(reading.demand + loss - state.schedule.power.sum(axis=-2), reading.demand)
    return np.where(short > _ROUNDING * np.minimum(state.power_scale[..., 0], np.abs(reading.demand).max()), short, 0.0)


def deficit_cost(state: State) -> Array:
    """Return the cost of the deficit in each period."""
    return state.derived["deficit"] * state.reading.hours * np.array(state.reading.case.deficit_cost)
