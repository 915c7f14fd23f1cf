"""Every flow, recomputed from the injections, against its limits; and the balance of each island."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.grid import Grid
from hydrothermal.models.schedule import Schedule


def injections(grid: Grid, schedule: Schedule) -> Array:
    """By bus and period, what enters the branches."""
    net = -grid.demand
    net[grid.shedding] += schedule.bus_deficit
    for buses, values in (
        (grid.unit_bus, schedule.power),
        (grid.links.target, schedule.flow),
        (grid.links.source, -schedule.flow),
    ):
        np.add.at(net, buses, values)
    return net
