"""The last step of every Lagrangian bound: what a convex function can lose between a point and its least in a box."""

import numpy as np

from hydrothermal.solvers.certificates import sensitivities
from hydrothermal.solvers.program.arrays import Array

REACH = 100.0
"""Where no limit, constraint or curvature ends a variable's range, the proof holds for this many times its size."""


def possible_fall(
    slope: Array, x: Array, low: Array, high: Array, size: Array | float, curvature: float = 0.0
) -> float:
    """The most by which a function with this gradient at x, and at least this curvature, can fall within the bounds."""
    room = sensitivities.room(slope, x, low, high)
    steep = np.abs(slope)
    if curvature > 0:
        room = np.minimum(room, steep / curvature)
    room = np.where(np.isinf(room), REACH * np.maximum(np.abs(x), size), room)
    return float(np.sum(room * (steep - curvature * room / 2)))
