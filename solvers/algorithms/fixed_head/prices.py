"""λ and γ as one-sided slopes: the rise per extra MWh, and the fall per extra unit of water."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.certificates.sensitivities import MultiplierSet, active_bounds

_ZERO = 1e-9
"""A scaled Jacobian entry below this is treated as rounding noise, which determines no multiplier."""


def one_sided(
    power: Array, low: Array, high: Array, gradient: Array, delivered: Array, water: Array, hydro: slice
) -> tuple[Array, Array]:
    """Return the corrections that turn each λ and γ into its one-sided value where it is not unique.

    All arguments are scaled. `water` is each plant's discharge per unit of extra output.
    """
    sign = active_bounds(gradient, power, low, high)
    free = (sign == 0) & (np.abs(delivered) > _ZERO)
    linking = free[hydro] & (np.abs(water) > _ZERO)
    # A free unit determines its period's λ. A free hydro plant determines its γ from a λ, or a λ from its γ.
    periods, plants = free[: hydro.start].any(axis=0) | free[hydro.stop :].any(axis=0), np.zeros(len(water), bool)
    while not np.array_equal(plants, reached := (linking & periods).any(axis=1)):
        plants, periods = reached, periods | linking[reached].any(axis=0)
    if periods.all() and plants.all():
        return np.zeros(len(periods)), np.zeros(len(plants))
    count, column = len(periods), np.arange(power.size).reshape(power.shape)
    row = np.r_[column.ravel() % count, count + np.repeat(np.arange(len(plants)), count)]
    columns, value = np.r_[column.ravel(), column[hydro].ravel()], np.r_[-delivered.ravel(), water.ravel()]
    kept = ~np.isnan(sign.ravel()[columns]) & (np.abs(value) > _ZERO)
    toward = np.r_[-np.ones(count), np.ones(len(plants))]
    entries = row[kept], columns[kept], value[kept]
    change = toward * MultiplierSet(entries, gradient.ravel(), sign.ravel(), toward != 0).of_rows(
        np.arange(len(toward)), toward
    )
    return change[:count], change[count:]
