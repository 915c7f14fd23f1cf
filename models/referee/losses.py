"""Kron's formula, and its far root."""

import numpy as np

from hydrothermal.models.arrays import Array, quadratic_form
from hydrothermal.models.system import System

FAR_ROOT = "where more output delivers less"


def transmission_loss(system: System, power: Array) -> Array:
    """The transmission loss in MW, per period."""
    if system.B is None:
        return np.zeros(power.shape[:-2] + power.shape[-1:])
    return quadratic_form(system.B, power) + system.B0 @ power + system.B00


def past_the_peak(system: System, power: Array) -> str:
    """A warning if a unit runs where more output delivers less, as Kron's formula allows. Else an empty text."""
    if system.B is None:
        return ""
    lost = (system.B + system.B.T) @ power + system.B0[:, None]
    if lost.max() <= 1 + 1e-6:
        return ""
    unit, t = np.unravel_index(lost.argmax(), lost.shape)
    return (
        f"{system.names[unit]} runs at {power[unit, t]:,.6g} MW in period {t + 1}, {FAR_ROOT}; "
        "the loss formula does not hold there, so give the unit a p_max, or check B"
    )
