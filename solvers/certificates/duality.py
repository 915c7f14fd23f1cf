"""The last step of every Lagrangian bound: how far a convex function can decrease from a point within a box."""

import numpy as np

from hydrothermal.solvers.certificates import sensitivities
from hydrothermal.solvers.certificates.tolerances import UNBOUNDED_RANGE
from hydrothermal.solvers.program.arrays import Array


def max_decrease(slope: Array, x: Array, low: Array, high: Array, size: Array | float, curvature: float = 0.0) -> float:
    """Return the largest decrease within the bounds of a function with this gradient at x and this least curvature."""
    step = sensitivities.distance_to_bound(slope, x, low, high)
    steepness = np.abs(slope)
    if curvature > 0:
        step = np.minimum(step, steepness / curvature)
    step = np.where(np.isinf(step), UNBOUNDED_RANGE * np.maximum(np.abs(x), size), step)
    return float(np.sum(step * (steepness - curvature * step / 2)))
