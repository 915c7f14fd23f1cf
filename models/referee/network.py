"""Every flow, recomputed from the injections, against its limits; and the balance of each island."""

from collections.abc import Callable, Iterator

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models.arrays import Array
from hydrothermal.models.grid import Grid
from hydrothermal.models.referee.common import Residual, State, above, below, judged
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System

CANCELLING = "the reactances of the network cancel, so its flows are not determined; change a negative reactance"
_FEW_BUSES = 50
"""Up to this many, importing SciPy would take longer than the whole solve."""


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


def _angles_from_injections(grid: Grid, free: Array) -> Callable[[Array], Array]:
    source, target, weight = grid.branches.source, grid.branches.target, grid.susceptance[:, 0]
    cells = np.r_[source, target, source, target], np.r_[source, target, target, source]
    values, shape = np.r_[weight, weight, -weight, -weight], (len(grid.names),) * 2
    if len(grid.names) <= _FEW_BUSES:
        np.add.at(laplacian := np.zeros(shape), cells, values)
        return np.linalg.inv(laplacian[free][:, free]).dot
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import splu

    return splu(coo_array((values, cells), shape).tocsr()[free][:, free].tocsc()).solve


def branch_flows(system: System, schedule: Schedule) -> Array:
    """Of a single schedule. What an island does not balance is taken up by its first bus."""
    if (grid := system.grid) is None or not grid.branches.names:
        return schedule.power[..., :0, :]
    source, target = grid.branches.source, grid.branches.target
    free, net = np.delete(np.arange(len(grid.names)), grid.references), injections(grid, schedule)
    try:
        solve = _angles_from_injections(grid, free)
    except (RuntimeError, np.linalg.LinAlgError):
        raise InputError(CANCELLING) from None
    flows = -grid.susceptance * grid.shift * np.ones(system.periods)
    for _ in range(2):  # the second pass takes up the rounding of the first
        left, angles = net.copy(), np.zeros_like(net)
        np.add.at(left, source, -flows)
        np.add.at(left, target, flows)
        angles[free] = solve(left[free])
        flows += grid.susceptance * (angles[source] - angles[target])
    return flows


def residuals(state: State) -> Iterator[Residual]:
    system, schedule, flows = state.system, state.schedule, state.derived["flow"]
    if (grid := system.grid) is None:
        return
    surplus, load = np.zeros((2, len(grid.references), system.periods))
    np.add.at(surplus, grid.island, injections(grid, schedule))
    np.add.at(load, grid.island, np.abs(grid.demand))
    islands = [grid.names[bus] if len(surplus) > 1 else None for bus in grid.references]
    yield Residual("balance", islands, surplus, judged(load, system.peak), "MW")
    for lines, flow in ((grid.branches, flows), (grid.links, schedule.flow)):
        yield above("limit", lines.names, flow, lines.high, system.peak, "MW")
        yield above("reverse_limit", lines.names, -flow, -lines.low, system.peak, "MW")
    angles = np.degrees(flows / grid.susceptance + grid.shift)
    sizes = np.degrees(judged(flows, system.peak) / np.abs(grid.susceptance))
    for key, limit, sign in (("angle_min", grid.angle_min, -1.0), ("angle_max", grid.angle_max, 1.0)):
        if np.isfinite(limit).any():
            beyond = np.maximum(sign * (angles - np.degrees(limit)), 0.0)
            yield Residual(key, grid.branches.names, beyond, sizes, "degrees", direction=sign)
    names, shed = [grid.names[bus] for bus in grid.shedding], schedule.bus_deficit
    yield below("bus_deficit", names, shed, np.zeros(1), system.peak, "MW")._replace(direction=None)
    most = grid.demand[grid.shedding].clip(min=0.0)
    yield above("bus_deficit", names, shed, most, system.peak, "MW")._replace(direction=None)
