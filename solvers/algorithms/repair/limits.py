"""Hold batches of values within limits and outside prohibited zones."""

from collections.abc import Sequence

import numpy as np

from hydrothermal.models.arrays import Array


def held(value: Array, low: Array | float, high: Array | float, bands: Sequence[tuple[float, float]] | None) -> Array:
    """The nearest value within the limits that lies in a band. If the limits miss every band, the band wins."""
    value = np.minimum(np.maximum(value, low), high)
    if bands is None:
        return value
    best = value
    least: Array | float = np.inf
    for start, end in bands:
        option = np.minimum(np.maximum(value, start), end)
        distance = np.abs(option - value) + 1e9 * np.maximum(np.maximum(low - option, option - high), 0.0)
        best, least = np.where(distance < least, option, best), np.minimum(distance, least)
    return best


def spread(values: Array, low: Array, high: Array, spans: Array, missing: Array) -> Array:
    """Raise or lower every period by one share of its room, so that Σ span·value rises by `missing`."""
    room = np.where(missing[:, None] > 0, high, low) - values
    total = room @ spans
    return values + room * np.minimum(np.divide(missing, total, out=np.zeros_like(total), where=total != 0), 1)[:, None]
