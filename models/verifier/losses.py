"""Kron's loss formula, and its second root."""

import numpy as np

from hydrothermal.models.arrays import Array, quadratic_form
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.models.verifier.state import State


@once
def _coefficients(reading: Reading) -> tuple[Array, Array, float]:
    """B, B0 and B00 over all units, for outputs in MW."""
    losses, count = reading.case.losses, len(reading.names)
    assert losses is not None
    base, named = losses.base_mva or 1.0, [reading.row[name] for name in losses.units]
    square, linear = np.zeros((count, count)), np.zeros(count)
    for row, given in zip(named, losses.B):
        square[row, named] = given
    linear[named] = losses.B0 or 0.0
    return square / base * reading.moments.loss_factors(), linear, losses.B00 * base


def loss(state: State) -> Array:
    """In MW, by period."""
    power = state.schedule.power
    if state.reading.case.losses is None:
        return np.zeros(power.shape[:-2] + power.shape[-1:])
    square, linear, constant = _coefficients(state.reading)
    return quadratic_form(square, power) + linear @ power + constant


def second_root_warning(state: State) -> str:
    """A warning if a unit runs where more output delivers less, as Kron's formula allows. Else an empty text."""
    if state.reading.case.losses is None:
        return ""
    (square, linear, _), power = _coefficients(state.reading), state.schedule.power
    incremental = (square + square.T) @ power + linear[:, None]
    if incremental.max() <= 1 + TOLERANCE:
        return ""
    unit, t = np.unravel_index(incremental.argmax(), incremental.shape)
    return (
        f"{state.reading.names[unit]} runs at {power[unit, t]:,.6g} MW in period {t + 1}, where more output delivers "
        "less; the loss formula does not hold there, so give the unit a p_max, or check B"
    )
