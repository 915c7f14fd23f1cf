"""Demand that is not served. Without a network it follows from the outputs."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.referee.common import State

_ROUNDING = 1e-8


def deficit_cost(state: State) -> Array:
    return state.derived["deficit"] @ (state.system.hours * np.array(state.system.case.deficit_cost or 0.0))
