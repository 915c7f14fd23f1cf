"""How fast each plant's output changes between two periods in which it is on."""

import numpy as np

from hydrothermal.models.arrays import Array, column
from hydrothermal.models.system import System


def changes(system: System, power: Array) -> tuple[Array, Array]:
    """By plant and period: the rise of the output, and whether a ramp holds for it."""
    units = system.ramped
    own, on, initial = power[..., : len(units), :], system.available[: len(units)], column(units, "p_initial", np.nan)
    began_on = ~np.isnan(initial)
    for row, commitment in system.commitments.items():
        began_on[row] &= commitment.initial_hours > 0
    rise = np.diff(own, axis=-1, prepend=np.where(began_on, initial, own[..., :1]))
    return rise, on & np.c_[began_on, on[:, :-1]]
