"""The step length rule and the failure message that the papers' iterations share."""

from hydrothermal.models.arrays import Array

SHORT_STEP = 1e-3
"""A step shorter than this makes almost no progress. Several in a row mean that the iteration has stalled."""
_FRACTION_TO_BOUNDARY = 0.995
"""An interior-point step covers at most this share of the distance to a bound, so that slacks stay positive."""


def longest_step(values: Array, change: Array) -> float:
    """Return the longest step, up to 1, that keeps positive values positive (the fraction-to-boundary rule)."""
    return 1 / max(1.0, float((-change / values).max(initial=0.0)) / _FRACTION_TO_BOUNDARY)


def out_of_iterations(limit: int) -> str:
    return f"did not converge within max_iterations = {limit}"
