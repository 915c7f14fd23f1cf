"""The bands of output and of discharge that prohibited zones leave."""

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array, allowed_bands
from hydrothermal.models.system.commitment import Commitments


class Zones:
    """Only units whose zones matter have an entry, by their row among the thermal units or among the reservoirs."""

    def __init__(self, case: Case, commitment: Commitments, available: Array, reservoirs: slice) -> None:
        limits, idle = commitment.while_on, commitment.may_be_idle
        zones = [unit.prohibited_power for unit in case.thermal]
        self.power_bands = _bands(zones, limits.p_min, limits.p_max, available, idle)
        zones = [plant.prohibited_discharge for plant in case.reservoir]
        self.discharge_bands = _bands(zones, limits.q_min, limits.q_max, available[reservoirs], idle[reservoirs])


def _bands(
    zones: list[tuple[tuple[float, float], ...]], low: Array, high: Array, available: Array, may_be_idle: Array
) -> dict[int, list[tuple[float, float]]]:
    """Return the bands within the widest limits of any period. A unit that may be idle has one that contains zero."""
    found = {}
    for i, unit_zones in enumerate(zones):
        if unit_zones and available[i].any():
            least, most = (np.broadcast_to(side[i], available[i].shape)[available[i]] for side in (low, high))
            bands = allowed_bands(*(ends := (float(least.min()), float(most.max()))), unit_zones)
            if bands != [ends]:
                idle = bool(may_be_idle[i]) and not any(start <= 0 <= end for start, end in bands)
                found[i] = sorted(bands + [(0.0, 0.0)] * idle)
    return found
