"""The dispatch of every period at once, with no search for λ."""

import numpy as np

from hydrothermal.models.arrays import Array


def dispatch(
    curvature: Array, slope: Array, share: Array, target: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """Return P = (λ·share − slope)/curvature, clipped to the limits, and the λ at which Σ share·P meets the target.

    Without limits this is Kavitha's equation 22 and Vasudevan's 20. Both papers' next step, fixing the units that pass
    a limit and solving again, is exact if only those on the side that is passed by more are fixed in each round.
    """
    gain, offset = share / curvature, slope / curvature
    free = low < high
    power = low
    price = np.zeros(len(target))
    for _ in range(len(low) + 1):
        weight = share * free
        response = np.einsum("it,it->t", weight, gain)
        rest = target - np.where(free, -share * offset, share * power).sum(axis=0)
        price = np.divide(rest, response, out=price, where=response > 0)
        unconstrained = np.where(free, price * gain - offset, power)
        power = np.clip(unconstrained, low, high)
        correction = power - unconstrained
        if not correction.any():
            break
        net = np.einsum("it,it->t", share, correction)
        free = free & ~(np.where(net > 0, correction > 0, correction < 0) | ((net == 0) & (correction != 0)))
    return power, price
