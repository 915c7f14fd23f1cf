"""Kron's loss formula over all units, for outputs in MW."""

from typing import TYPE_CHECKING

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array, quadratic_form
from hydrothermal.models.moments import Moments

if TYPE_CHECKING:
    from hydrothermal.models.system import System


class Losses:
    """`B` is None in a case without losses."""

    def __init__(self, case: Case, moments: Moments, names: list[str]) -> None:
        losses, count = case.losses, len(names)
        self.B: Array | None = None
        self.B0: Array = np.zeros(count)
        self.B00 = 0.0
        if losses is not None:
            base = losses.base_mva or 1.0
            rows = np.array([names.index(name) for name in losses.units], dtype=int)
            self.B = np.zeros((count, count))
            self.B[np.ix_(rows, rows)] = np.reshape(losses.B, (len(rows), len(rows))) / base
            self.B *= moments.loss_factors()
            self.B0[rows] = losses.B0 or 0.0
            self.B00 = losses.B00 * base


def transmission_loss(system: "System", power: Array) -> Array:
    """The transmission loss in MW, per period."""
    if system.losses.B is None:
        return np.zeros(power.shape[:-2] + power.shape[-1:])
    return quadratic_form(system.losses.B, power) + system.losses.B0 @ power + system.losses.B00
