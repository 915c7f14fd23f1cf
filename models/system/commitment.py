"""The units that can be switched off."""

from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.commitment import Commitment
from hydrothermal.models.arrays import Array
from hydrothermal.models.system.limits import Limits

SAME_TIME = 1e-9
"""Hours. Sums of period lengths differ by less than this from the times that the user means."""


class Commitments:
    """`units` has each committed unit's rules by its row among all units. `while_on` has every unit's own limits."""

    def __init__(self, case: Case, while_on: Limits, available: Array) -> None:
        plants: Any = case.plants
        self.units: dict[int, Commitment] = {
            row: unit.commitment for row, unit in enumerate(plants) if getattr(unit, "commitment", None)
        }
        self.while_on = while_on
        self.may_stop: Array = np.zeros(len(plants), bool)
        self.may_stop[list(self.units)] = True
        self.may_be_idle: Array = self.may_stop | ~available.all(axis=1)
        """By unit: whether it can be off, or has an outage."""


def start_cost(commitment: Commitment, hours_off: float) -> float:
    reached = [entry for entry in commitment.startup if entry.after <= hours_off + SAME_TIME]
    entry = max(reached, key=lambda step: step.after) if reached else next(iter(commitment.startup), None)
    return entry.cost if entry else 0.0
