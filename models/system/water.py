"""The reservoirs' inflows, limits and end conditions, and the volumes that follow from their releases."""

from typing import TYPE_CHECKING

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import limits, river

if TYPE_CHECKING:
    from hydrothermal.models.system import System


class Water:
    """By reservoir. A limit is a column, unless it changes by period. NaN stands for no end condition."""

    def __init__(self, case: Case, hours: Array, available: Array) -> None:
        plants = case.reservoir
        self.inflow: Array = by_period(plants, "inflow") * np.ones(case.periods)
        self.v_initial: Array = column(plants, "v_initial")
        self.v_min: Array = by_period(plants, "v_min")
        self.v_max: Array = by_period(plants, "v_max")
        self.v_final: Array = column(plants, "v_final", np.nan)
        self.q_min, self.q_max = limits.discharges(case, available)
        self.outflow_min, self.outflow_max = by_period(plants, "outflow_min"), by_period(plants, "outflow_max")
        self.spill_max: Array = by_period(plants, "spill_max")
        self.total_discharge: Array = column(plants, "water", np.nan)
        """The volume that must pass the turbines over the horizon: the case's `water`."""
        self.end_value: Array = column(plants, "end_value", 0.0)
        self.spill_cost: Array = column(plants, "spill_cost")
        self.reaches = river.reaches(case, hours) if plants else []
        self.reaches_from: list[list[river.Reach]] = [[] for _ in plants]
        for reach in self.reaches:
            self.reaches_from[reach.source].append(reach)
        self.valued_reaches = [reach for reach in self.reaches if plants[reach.source].value_in_transit]
        """The reaches whose water at the end counts in the `end_value` and the cuts of their target."""


def volumes(system: "System", release: Array, spill: Array | None = None, pumped: Array | None = None) -> Array:
    """Each reservoir's volume at the end of each period, from its discharge plus spill.

    `spill` is needed where it has a way of its own, and `pumped` where there are pumps.
    """
    if not system.case.reservoir:
        return release  # as empty as the volumes
    change = (system.water.inflow - release) * system.hours
    if pumped is not None and system.case.pump:
        change += system.pumps.links @ pumped * system.hours
    for reach in system.water.reaches:
        change[..., reach.target, :] += reach.arrival(reach.share(release, spill))
    return system.water.v_initial + system.volume_per_flow_hour * np.cumsum(change, axis=-1)


def stored(system: "System", schedule: Schedule) -> Array:
    return volumes(system, schedule.discharge + schedule.spill, schedule.spill, schedule.pumped)


def valued_volume(system: "System", final_volume: Array, discharge: Array, spill: Array) -> Array:
    """By reservoir, the volume that `end_value` and the cuts apply to: the final one, plus valued water in transit."""
    volume = final_volume.copy()
    for reach in system.water.valued_reaches:
        hours, past = reach.still_under_way()
        volume[reach.target] += system.volume_per_flow_hour * (reach.share(discharge + spill, spill) @ hours + past)
    return volume
