"""A table of points as a piecewise-linear function."""

from collections.abc import Sequence

import numpy as np

from hydrothermal.models.arrays import Array


def interpolate(points: Sequence[tuple[float, float]], at: Array) -> Array:
    """The first and the last segment go on past the ends, where a limit is violated anyway."""
    x, y = np.array(points).T
    value = np.interp(at, x, y)
    if len(x) > 1:
        value += np.minimum(at - x[0], 0.0) * ((y[1] - y[0]) / (x[1] - x[0]))
        value += np.maximum(at - x[-1], 0.0) * ((y[-1] - y[-2]) / (x[-1] - x[-2]))
    return value
