"""What the papers' iterations share."""

from hydrothermal.models.arrays import Array


def longest_step(values: Array, change: Array) -> float:
    """The longest step, up to 1, that keeps positive values positive."""
    return 1 / max(1.0, float((-change / values).max(initial=0.0)) / 0.995)


def out_of_iterations(limit: int) -> str:
    return f"did not converge within max_iterations = {limit}"
