"""A table of points as a piecewise-linear function. Its first and last segments go on past its ends."""

import numpy as np

from hydrothermal.models.arrays import Array


def broken_line(table: Array, at: Array) -> Array:
    x, y = table
    if len(x) == 1:
        return np.full_like(at, y[0], dtype=float)
    segment = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
    return y[segment] + (np.diff(y) / np.diff(x))[segment] * (at - x[segment])
