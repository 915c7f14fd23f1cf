"""Limits on the outputs that the other constraints imply. They hold for every feasible schedule."""

from typing import TYPE_CHECKING

import numpy as np

from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.system.deficit import deficit_limit

if TYPE_CHECKING:
    from hydrothermal.models.system import System

_ROUNDING_PER_TERM = 1e-15
"""Bounds the relative rounding error that each term adds to a sum. It is a few times the machine precision."""
_PASSES = 2
"""The second pass takes a group's or a line's limit through the balance. Later ones rarely add anything."""


def sum_of_others(limits: Array, infinity: float, members: Array | None = None) -> Array:
    """Return for each row the sum of the other rows, or of the others with its `members` number, rounded outwards."""
    unbounded, members = np.isinf(limits), np.zeros(len(limits), int) if members is None else members
    finite, totals = np.where(unbounded, 0.0, limits), np.zeros((3, members.max() + 1, limits.shape[1]))
    for total, values in zip(totals, (finite, unbounded, np.abs(finite))):
        np.add.at(total, members, values)
    rounding = (
        np.sign(infinity)
        * _ROUNDING_PER_TERM
        * len(limits)
        * totals[2][members]
        * (totals[2][members] > np.abs(finite))
    )
    return np.where(totals[1][members] > unbounded, infinity, totals[0][members] - finite + rounding)


def storage_limits(system: "System") -> tuple[Array, Array]:
    """Return the most that each storage unit can draw and deliver in a period, given its energy capacity."""
    units, rows = system.case.storage, system.storage
    energy = np.maximum(by_period(units, "e_max").max(axis=1, keepdims=True), column(units, "e_initial"))
    drawn = np.minimum(-system.p_min[rows], energy / system.hours / column(units, "charge_efficiency"))
    return drawn, np.minimum(system.p_max[rows], energy / system.hours)


def output_limits(system: "System", low: Array, high: Array, slack: float = np.inf) -> tuple[Array, Array]:
    """Tighten these limits by the storage units' capacities, the groups, the lines at each bus and the balance.

    In a sum, a limit beyond `slack` MW counts as infinite, so that its rounding does not hide the others.
    """
    low, high, case = low.copy(), high.copy(), system.case

    def narrow(rows: Array | slice, least: Array, most: Array, members: Array | None = None) -> None:
        """The sum over the rows, or over those with one number in `members`, lies between `least` and `most`."""
        lows, highs = np.where(low[rows] < -slack, -np.inf, low[rows]), np.where(high[rows] > slack, np.inf, high[rows])
        high[rows] = np.clip(most - sum_of_others(lows, -np.inf, members), low[rows], high[rows])
        low[rows] = np.clip(least - sum_of_others(highs, np.inf, members), low[rows], high[rows])

    if case.storage:
        drawn, given = storage_limits(system)
        low[system.storage], high[system.storage] = -drawn, np.minimum(high[system.storage], given)
    for _ in range(_PASSES):
        for group in (group for group in case.group if not case.turbine or set(group.units) <= set(system.names)):
            rows = np.array([system.names.index(name) for name in group.units])
            narrow(rows, by_period([group], "p_min", -np.inf), by_period([group], "p_max"))
        if (grid := system.grid) is not None:
            least = grid.demand - (case.deficit_cost is not None) * grid.demand.clip(min=0.0)
            most = grid.demand.copy()
            for lines, (back, forth) in ((grid.branches, grid.flow_limits), (grid.links, grid.links[3:5])):
                for total, leaving, entering in ((least, back, forth), (most, forth, back)):
                    np.add.at(total, lines.source, leaving)
                    np.add.at(total, lines.target, -entering)
            narrow(slice(None), least[grid.unit_bus], most[grid.unit_bus], grid.unit_bus)
        if system.losses.B is None:
            narrow(slice(None), system.demand - deficit_limit(system), system.demand)
    return low, high
