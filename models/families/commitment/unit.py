"""The data and the variables of one committed unit, as the commitment families use them."""

from typing import Any

import numpy as np

from hydrothermal.data.pyomo_types import Model, Variable
from hydrothermal.data.schema.commitment import Commitment
from hydrothermal.models.arrays import Array
from hydrothermal.models.big_m import BigM
from hydrothermal.models.families.common import Terms
from hydrothermal.models.families.reserves import reserve_terms
from hydrothermal.models.system import System
from hydrothermal.models.system.commitment import SAME_TIME


class Switched:
    """A committed unit or turbine. Periods count from 1, so entry 0 of each list is unused.

    `start_time` is in hours from the start of the horizon.
    """

    def __init__(self, model: Model, system: System, plant: Any, available: Array) -> None:
        self.plant, self.name, self.available = plant, plant.name, available
        self.commitment: Commitment = plant.commitment
        self.periods, self.last = range(1, system.periods + 1), system.periods
        self.start_time: list[float] = [0.0, 0.0, *np.cumsum(system.hours).tolist()]
        self.was_on = self.commitment.initial_hours > 0
        self.on, self.start, self.stop = map(self._by_period, (model.on, model.start, model.stop))

    def _by_period(self, variable: Variable) -> list[Variable]:
        return [None, *(variable[self.name, t] for t in self.periods)]

    def holds(self, changed: int, t: int, hours: float) -> bool:
        """Return whether a minimum time of `hours` that begins with period `changed` still applies in period t."""
        return t == changed or self.start_time[t] < self.start_time[changed] + hours - SAME_TIME

    def window(self, t: int, hours: float) -> list[int]:
        """Return the periods, latest first, in which a start or a stop would still bind the unit in period t."""
        found = [t]
        while found[-1] > 1 and self.holds(found[-1] - 1, t, hours):
            found.append(found[-1] - 1)
        return found

    def initial_state_holds(self, t: int) -> bool:
        """Return whether the minimum time that began before the horizon still applies in period t."""
        hours = self.commitment.min_up if self.was_on else self.commitment.min_down
        return self.start_time[t] < hours - abs(self.commitment.initial_hours) - SAME_TIME

    def stays_on(self, started: int, t: int) -> bool:
        """Return whether the minimum up time keeps a unit that starts in period `started` on in period t."""
        return self.holds(started, t, self.commitment.min_up)


class Unit(Switched):
    """`low` and `high` are the output limits while on, and `ramp_up` and `ramp_down` are in MW per period."""

    def __init__(self, model: Model, system: System, row: int, low: Array, high: Array) -> None:
        super().__init__(model, system, plant := system.ramping_units[row], system.available[row])
        self.row, self.power = row, self._by_period(model.power)
        self.low: list[float] = [0.0, *low.tolist()]
        self.high: list[float] = [0.0, *high.tolist()]
        self.is_limited = bool(np.isfinite([low, high]).all())
        self.ramp_up, self.ramp_down = (
            [0.0, *((np.inf if ramp is None else ramp) * system.hours).tolist()]
            for ramp in (plant.ramp_up, plant.ramp_down)
        )
        self.startup_limit, self.shutdown_limit = (
            [p_max if limit is None else min(limit, p_max) for p_max in self.high]
            for limit in (self.commitment.startup_limit, self.commitment.shutdown_limit)
        )
        self.reserve_up: list[Terms] = reserve_terms(model, system, self.name, "up")
        self.reserve_down: list[Terms] = reserve_terms(model, system, self.name, "down")


def committed_units(model: Model, system: System, limits: BigM) -> list[Unit]:
    return [Unit(model, system, row, -limits.withdrawal[row], limits.injection[row]) for row in system.commitment.units]
