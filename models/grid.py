"""A case's network as arrays. Branches are the lines with a reactance, and links those without."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.network import Line
from hydrothermal.models.arrays import Array, by_period, column


class Lines(NamedTuple):
    """`low` and `high` are the limits of the flow, as columns unless one changes by period."""

    names: list[str]
    source: Array
    target: Array
    low: Array
    high: Array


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
        return Lines([line.name for line in lines], source, target, 0.0 - np.where(np.isnan(back), high, back), high)

    @cached_property
    def island(self) -> Array:
        """By bus, the number of the part of the network that branches join it to."""
        leader = list(range(len(self.names)))

        def first(bus: int) -> int:
            while leader[bus] != bus:
                leader[bus] = leader[leader[bus]]
                bus = leader[bus]
            return bus

        for ends in zip(self.branches.source.tolist(), self.branches.target.tolist()):
            low, high = sorted(map(first, ends))
            leader[high] = low
        return np.unique([first(bus) for bus in range(len(leader))], return_inverse=True)[1]

    @cached_property
    def references(self) -> Array:
        """By island, its first bus. Its angle is zero."""
        return np.unique(self.island, return_index=True)[1]

    @cached_property
    def flow_limits(self) -> tuple[Array, Array]:
        """Of each branch by period, with its angle limits as flows."""
        ends = [self.susceptance * (angle - self.shift) for angle in (self.angle_min, self.angle_max)]
        everywhere = np.ones(self.case.periods)
        return (
            np.maximum(self.branches.low, np.minimum(*ends)) * everywhere,
            np.minimum(self.branches.high, np.maximum(*ends)) * everywhere,
        )
