"""A case's network as arrays. Branches are the lines with a reactance, and links those without."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.network import Line
from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.schedule import Schedule


class Lines(NamedTuple):
    """`low` and `high` are the limits of the flow, which are zero where the line is `out`.

    All three are columns, unless one changes by period.
    """

    names: list[str]
    source: Array
    target: Array
    low: Array
    high: Array
    out: Array


class Topology(NamedTuple):
    """The network in those `periods`, counted from 0, that have the same branches in service."""

    periods: Array
    in_service: Array
    """By branch."""
    island: Array
    """By bus, the number of the part of the network that those branches join it to."""
    references: Array
    """By island, its first bus. Its angle is zero."""


class Grid:
    def __init__(self, case: Case) -> None:
        self.case, self.names = case, [bus.name for bus in case.bus]
        self._index = {name: number for number, name in enumerate(self.names)}
        self.demand: Array = by_period(case.bus, "demand") * np.ones(case.periods)
        self.unit_bus: Array = np.array([self._index.get(unit.bus or "", 0) for unit in case.plants])
        self.shedding: Array = np.flatnonzero((self.demand > 0).any(axis=1) & (case.deficit_cost is not None))
        branches = [line for line in case.line if line.reactance is not None]
        self.branches, self.links = (
            self._lines(branches),
            self._lines([one for one in case.line if one.reactance is None]),
        )
        self.susceptance: Array = case.base_mva / column(branches, "reactance")
        """MW per radian, as a column. So are the shifts and the angles' limits, in radians."""
        self.shift: Array = np.radians(column(branches, "shift"))
        self.angle_min: Array = np.radians(column(branches, "angle_min", -np.inf))
        self.angle_max: Array = np.radians(column(branches, "angle_max"))

    def _lines(self, lines: list[Line]) -> Lines:
        source, target = (
            np.array([(self._index[one.source], self._index[one.target]) for one in lines], int).reshape(-1, 2).T
        )
        high, back = by_period(lines, "limit"), by_period(lines, "reverse_limit", np.nan)
        low, out = 0.0 - np.where(np.isnan(back), high, back), by_period(lines, "outage") > 0
        return Lines(
            [line.name for line in lines], source, target, np.where(out, 0.0, low), np.where(out, 0.0, high), out
        )

    @cached_property
    def topologies(self) -> list[Topology]:
        """One for each set of branches that is out in some period. Without outages there is only one."""
        periods: dict[bytes, list[int]] = {}
        in_service = np.broadcast_to(~self.branches.out.T, (self.case.periods, len(self.branches.names)))
        for t, lines in enumerate(in_service):
            periods.setdefault(lines.tobytes(), []).append(t)
        return [self._topology(np.array(group), in_service[group[0]]) for group in periods.values()]

    def _topology(self, periods: Array, in_service: Array) -> Topology:
        leader = list(range(len(self.names)))

        def first(bus: int) -> int:
            while leader[bus] != bus:
                leader[bus] = leader[leader[bus]]
                bus = leader[bus]
            return bus

        for ends in zip(self.branches.source[in_service].tolist(), self.branches.target[in_service].tolist()):
            low, high = sorted(map(first, ends))
            leader[high] = low
        references, island = np.unique([first(bus) for bus in range(len(leader))], return_inverse=True)
        return Topology(periods, in_service, island, references)

    @cached_property
    def topology_of(self) -> Array:
        """By period, its place in `topologies`."""
        found = np.zeros(self.case.periods, int)
        for number, topology in enumerate(self.topologies):
            found[topology.periods] = number
        return found

    def topology_in(self, period: int) -> Topology:
        return self.topologies[self.topology_of[period]]

    @cached_property
    def flow_limits(self) -> tuple[Array, Array]:
        """The flow limits of each branch by period, with its angle limits converted to flows."""
        ends = [self.susceptance * (angle - self.shift) for angle in (self.angle_min, self.angle_max)]
        in_service = np.broadcast_to(~self.branches.out, (len(self.branches.names), self.case.periods))
        return (
            np.where(in_service, np.maximum(self.branches.low, np.minimum(*ends)), 0.0),
            np.where(in_service, np.minimum(self.branches.high, np.maximum(*ends)), 0.0),
        )


def injections(grid: Grid, schedule: Schedule) -> Array:
    """Return the net injection into the branches, by bus and period."""
    net = -grid.demand
    net[grid.shedding] += schedule.bus_deficit
    for buses, values in (
        (grid.unit_bus, schedule.power),
        (grid.links.target, schedule.flow),
        (grid.links.source, -schedule.flow),
    ):
        np.add.at(net, buses, values)
    return net
