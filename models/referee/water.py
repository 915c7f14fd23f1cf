"""The water in each reservoir and in the river, its limits, and the end conditions."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System


def volumes(system: System, release: Array, spill: Array | None = None, pumped: Array | None = None) -> Array:
    """Each reservoir's volume at the end of each period, from its discharge plus spill.

    `spill` is needed where it has a way of its own, and `pumped` where there are pumps.
    """
    if not system.case.reservoir:
        return release  # as empty as the volumes
    change = (system.inflow - release) * system.hours
    if pumped is not None and system.case.pump:
        change += system.pump_links @ pumped * system.hours
    for reach in system.reaches:
        change[..., reach.target, :] += reach.arrival(reach.share(release, spill))
    return system.v_initial + system.volume_per_flow_hour * np.cumsum(change, axis=-1)


def stored(system: System, schedule: Schedule) -> Array:
    return volumes(system, schedule.discharge + schedule.spill, schedule.spill, schedule.pumped)
