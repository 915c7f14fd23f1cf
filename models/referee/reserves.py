"""Each reserve against its requirement, and what each unit holds against the room that it has."""

import numpy as np

from hydrothermal.models.arrays import Array, column
from hydrothermal.models.referee import commitment, ramps
from hydrothermal.models.system import System


def room(system: System, power: Array, on: Array, direction: str) -> Array:
    """By unit and period, how far the output could move. `system` is as committed."""
    sign, plants = (1.0 if direction == "up" else -1.0), len(system.ramped)
    free = sign * ((system.p_max if sign > 0 else system.p_min) - power)
    rise, holds = ramps.changes(system, power)
    by_ramp = column(system.ramped, f"ramp_{direction}") * system.hours - sign * rise
    free[:plants] = np.minimum(free[:plants], np.where(holds, by_ramp, np.inf))
    rows = list(system.commitments)
    for _, limit in commitment.ceilings(system, on) if rows and sign > 0 else ():
        free[rows] = np.minimum(free[rows], limit - power[rows])
    return np.maximum(free, 0.0)


def held(system: System, reserve: Array, direction: str) -> Array:
    """By unit and period, over all products of that direction."""
    products, units = system.holdings
    chosen = np.array([product.direction == direction for product in system.case.reserve])[products]
    total = np.zeros(system.p_min.shape)
    np.add.at(total, units[chosen], reserve[chosen])
    return total
