"""Kron's formula, and its far root."""

import numpy as np

from hydrothermal.models.arrays import Array, quadratic_form
from hydrothermal.models.system import System


def transmission_loss(system: System, power: Array) -> Array:
    """The transmission loss in MW, per period."""
    if system.B is None:
        return np.zeros(power.shape[:-2] + power.shape[-1:])
    return quadratic_form(system.B, power) + system.B0 @ power + system.B00
