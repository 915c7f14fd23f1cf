"""Project batches of values onto their limits and out of prohibited zones."""

from collections.abc import Sequence

import numpy as np

from hydrothermal.models.arrays import Array

_LIMIT_PENALTY = 1e9
"""The weight of a limit violation against distance. It is large, so that any band within the limits is preferred."""


def project(
    value: Array, low: Array | float, high: Array | float, bands: Sequence[tuple[float, float]] | None
) -> Array:
    """Return the nearest value within the limits that lies in an allowed band.

    If no band overlaps the limits, the value lies in a band and violates the limits.
    """
    value = np.minimum(np.maximum(value, low), high)
    if bands is None:
        return value
    best = value
    least: Array | float = np.inf
    for start, end in bands:
        candidate = np.minimum(np.maximum(value, start), end)
        distance = np.abs(candidate - value) + _LIMIT_PENALTY * np.maximum(
            np.maximum(low - candidate, candidate - high), 0.0
        )
        best, least = np.where(distance < least, candidate, best), np.minimum(distance, least)
    return best


def distribute(values: Array, low: Array, high: Array, spans: Array, shortfall: Array) -> Array:
    """Move every period by the same share of its headroom, so that Σ span·value rises by `shortfall`."""
    headroom = np.where(shortfall[:, None] > 0, high, low) - values
    total = headroom @ spans
    return (
        values
        + headroom * np.minimum(np.divide(shortfall, total, out=np.zeros_like(total), where=total != 0), 1)[:, None]
    )
