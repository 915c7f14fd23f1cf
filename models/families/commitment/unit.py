"""What the families need to know of one committed unit. Periods count from 1."""

from typing import Any

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.big_m import BigM
from hydrothermal.models.families.common import Model, Terms
from hydrothermal.models.families.reserves import holding
from hydrothermal.models.system import System

_HAIR = 1e-9
"""Hours."""


class Unit:
    """Lists by period have a first entry that is not used."""

    def __init__(self, model: Model, system: System, row: int, least: Array, most: Array) -> None:
        plant: Any = system.ramping_units[row]
        self.plant, self.row, self.name, self.commitment = plant, row, plant.name, system.commitment.units[row]
        self.periods, self.last = range(1, system.periods + 1), system.periods
        self.begins: list[float] = [0.0, 0.0, *np.cumsum(system.hours).tolist()]
        self.was_on = self.commitment.initial_hours > 0
        self.low: list[float] = [0.0, *least.tolist()]
        self.high: list[float] = [0.0, *most.tolist()]
        self.is_limited = bool(np.isfinite([least, most]).all())
        self.rise, self.fall = (
            [0.0, *((np.inf if ramp is None else ramp) * system.hours).tolist()]
            for ramp in (plant.ramp_up, plant.ramp_down)
        )
        self.first_limit, self.last_limit = (
            [high if limit is None else min(limit, high) for high in self.high]
            for limit in (self.commitment.startup_limit, self.commitment.shutdown_limit)
        )
        self.power, self.on, self.start, self.stop = (
            list[Any]([None, *(variable[self.name, t] for t in self.periods)])
            for variable in (model.power, model.on, model.start, model.stop)
        )
        self.up: list[Terms] = holding(model, system, self.name, "up")
        self.down: list[Terms] = holding(model, system, self.name, "down")

    def holds(self, changed: int, t: int, hours: float) -> bool:
        """Whether a change at the start of one period still holds in a later one."""
        return t == changed or self.begins[t] < self.begins[changed] + hours - _HAIR

    def holding_since(self, t: int, hours: float) -> list[int]:
        """The periods, latest first, whose change would still hold in period t."""
        found = [t]
        while found[-1] > 1 and self.holds(found[-1] - 1, t, hours):
            found.append(found[-1] - 1)
        return found

    def held_from_before(self, t: int) -> bool:
        hours = self.commitment.min_up if self.was_on else self.commitment.min_down
        return self.begins[t] < hours - abs(self.commitment.initial_hours) - _HAIR

    def stays_on(self, started: int, t: int) -> bool:
        return self.holds(started, t, self.commitment.min_up)


def committed_units(model: Model, system: System, limits: BigM) -> list[Unit]:
    return [Unit(model, system, row, -limits.taken[row], limits.given[row]) for row in system.commitment.units]
