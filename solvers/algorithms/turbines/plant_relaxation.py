"""One plant's best earnings in a period at given prices, bounded from above by cell of its volume and its discharge."""

from math import prod
from typing import NamedTuple

import numpy as np

from hydrothermal.models.system.production import HEAD_SHARE
from hydrothermal.solvers.algorithms.turbines.combinations import turbine_types
from hydrothermal.solvers.algorithms.turbines.envelopes import Envelope
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.algorithms.turbines.symmetry import are_interchangeable
from hydrothermal.solvers.program.arrays import Array

_FLOW_CELLS, _HEAD_CELLS = 128, 24
"""At the first resolution. A finer one has a multiple of each."""
_MOST_TABLES = 32
"""A plant with more combinations has a table for each number of running turbines, whatever their types."""
_HEAD_PER_DOWNSTREAM_CELL, _MOST_DOWNSTREAM_CELLS = 1.5e-3, 4
"""At the first resolution: the share of the head by which the tailwater may move within a cell of the volume
downstream."""
_HEAD_MARGIN = 1e-9
"""Metres. It keeps the cells of head from being empty where the head is constant."""
_ROUNDING = 1e-9
"""The share by which limits are widened, so that two limits that meet, such as q_min and the capacity, do not cross."""


class PlantPrices(NamedTuple):
    """What a plant earns per unit of each variable, by period. `on` is by turbine too.

    `downstream` is for the volume downstream that sets the head, and `upstream_spill` for spill that arrives.
    """

    output: Array
    discharge: Array
    spill: Array
    volume: Array
    on: Array
    downstream: Array
    upstream_spill: Array


class PlantRelaxation:
    """`resolution` multiplies the number of cells of every kind."""

    def __init__(self, problem: TurbineProblem, plant: int, resolution: int) -> None:
        system, water = problem.system, problem.water
        self.problem, self.plant, self.resolution = problem, plant, resolution
        self.members, self.tailwater = system.turbines.of_plant[plant], system.levels.tailwaters[plant]
        self.share = HEAD_SHARE[system.case.reservoir[plant].head_volume]
        self.head_volume = self._head_volume_range(plant)
        self.output_limits, self.on_limits = (
            problem.bounds(problem.power[plant]),
            problem.bounds(problem.on[self.members]),
        )
        least, most = problem.bounds(problem.discharge[plant])
        capacity = (problem.most_flow[self.members] * self.on_limits[1]).sum(axis=0)
        most = np.minimum(np.minimum(most, water.discharge.high[plant]), capacity)
        self.discharge_limits = least, most * (1 + _ROUNDING)
        self.most_spill: Array = np.minimum(problem.bounds(problem.spill[plant])[1], water.spill.high[plant])
        self.flow_edges: Array = np.linspace(0.0, self.discharge_limits[1].max() or 1.0, _FLOW_CELLS * resolution + 1)
        self._tailwaters = [self._tailwater_cells(t) for t in range(system.periods)]
        forebay = [self.forebay(side) for side in self.head_volume]
        self.most_head: Array = forebay[1] - np.array([lowest.min() for _, lowest, _ in self._tailwaters])
        losses = system.turbines.head_loss(problem.most_flow)[self.members].max()
        self.least_head: Array = forebay[0] - np.array([highest for *_, highest in self._tailwaters]) - losses
        self._classes = self._turbine_classes()
        self.sorted_types = [
            group
            for group in turbine_types(system, plant)
            if len(group) > 1 and system.turbines.units[group[0]].commitment and are_interchangeable(problem, group)
        ]
        """The types whose prices for being on are for their first, second, … running turbine, whichever that is."""
        self._envelopes: dict[bytes, Envelope] = {}

    def _head_volume_range(self, reservoir: int) -> tuple[Array, Array]:
        levels, (low, high) = self.problem.system.levels, self.problem.water.volume
        return levels.head_volume(self.plant, reservoir, low), levels.head_volume(self.plant, reservoir, high)

    def forebay(self, volume: Array) -> Array:
        system = self.problem.system
        return system.levels.curves[self.plant](volume) - system.case.reservoir[self.plant].head_loss

    def _tailwater_cells(self, t: int) -> tuple[Array, Array, float]:
        """Return the edges of the volume downstream, the lowest tailwater by its cell and that of the discharge, and
        the highest tailwater of all. The lowest allows for any spill on top of the discharge."""
        tailwater, edges = self.tailwater, self.flow_edges
        outflows = np.r_[edges, edges[-1] + tailwater.spill_share * min(self.most_spill[t], 1e6 * edges[-1])]
        volumes = levels = np.zeros(2)
        if tailwater.downstream is not None:
            curve = self.problem.system.levels.curves[tailwater.downstream]
            low, high = (side[t] for side in self._head_volume_range(tailwater.downstream))
            ends = tailwater(edges[:: _FLOW_CELLS // 4], curve(np.array([[low], [high]])))
            head = max(float(self.forebay(self.head_volume[1][t])) - ends.min(), 1.0)
            cells = min(np.ptp(ends, axis=0).max() / head / _HEAD_PER_DOWNSTREAM_CELL, _MOST_DOWNSTREAM_CELLS)
            volumes = np.linspace(low, high, int(cells * self.resolution) + 2)
            levels = curve(volumes)
        lowest, highest = tailwater.ranges(outflows, levels)
        if tailwater.spill_share and self.most_spill[t] > 0:
            lowest = np.minimum.accumulate(lowest[:, ::-1], axis=1)[:, ::-1]
        return volumes, lowest[:, :-1], float(highest.max())

    def _turbine_classes(self) -> dict[int, int]:
        """Return each turbine's class. Numbers of running turbines matter only where being on has a price."""
        system = self.problem.system
        if not (any(system.turbines.units[k].commitment for k in self.members) or self.on_limits[0].any()):
            return {}
        types = turbine_types(system, self.plant)
        apart = prod(len(group) + 1 for group in types) <= _MOST_TABLES
        return {k: kind * apart for kind, group in enumerate(types) for k in group.tolist()}

    def envelope(self, t: int) -> Envelope:
        in_service = self.members[self.on_limits[1][:, t] > 0.5]
        if (key := in_service.tobytes()) not in self._envelopes:
            top = max(float(self.most_head.max()), 0.0) + 2 * _HEAD_MARGIN
            bottom = np.clip(self.least_head.min(), top / 4, top - _HEAD_MARGIN)
            heads = np.r_[0.0, np.linspace(bottom, top, _HEAD_CELLS * self.resolution + 1)]
            self._envelopes[key] = Envelope(self.problem.turbines, in_service, self._classes, heads, self.flow_edges)
        return self._envelopes[key]

    def least_per_flow(self, k: int) -> Array:
        """Return, by period, a lower bound on a running turbine's MW per unit of flow."""
        machine = self.problem.turbines.machines[k]
        least = min(
            (curve.coefficients if curve.table is None else curve.table[1]).min() for curve in machine.efficiency.curves
        )
        return machine.per_flow * least * machine.generator[1].min() * np.maximum(self.least_head, 0.0)

    def _on_earnings(self, envelope: Envelope, t: int, prices: Array) -> Array:
        """Return, for each table, the most that its running turbines earn by being on. −inf if too few of them run."""
        forced, free = self.on_limits[0][:, t] > 0.5, self.on_limits[1][:, t] > 0.5
        earnings = np.full(len(envelope.counts), 0.0 if self._classes else prices[free].clip(min=0.0).sum())
        classes = np.array([self._classes.get(k, -1) for k in self.members.tolist()])
        for kind, counts in enumerate(envelope.counts.T):
            must, may = prices[(classes == kind) & forced], prices[(classes == kind) & free & ~forced]
            is_sorted = any(np.array_equal(group, self.members[classes == kind]) for group in self.sorted_types)
            best = must.sum() + np.r_[0.0, np.cumsum(may if is_sorted else np.sort(may)[::-1])]
            earnings += np.where(counts >= len(must), best[np.maximum(counts - len(must), 0)], -np.inf)
        return earnings

    def may_be_idle(self, t: int) -> bool:
        return not (self.on_limits[0][:, t].any() or self.discharge_limits[0][t] > 0 or self.output_limits[0][t] > 0)

    def idle_earnings(self, t: int, prices: PlantPrices) -> float:
        volumes = self._tailwaters[t][0]
        return float((prices.downstream[t] * volumes).max()) if self.may_be_idle(t) else -np.inf

    def earnings(self, t: int, volume: Array, prices: PlantPrices) -> Array:
        """Return the most that the running plant earns at head volumes up to these, by volume and cell of discharge.

        That counts its output, its discharge, its running turbines and the volume downstream.
        """
        envelope, price, by_flow = self.envelope(t), float(prices.output[t]), float(prices.discharge[t])
        least, most = (side[t] for side in self.discharge_limits)
        low, high = np.maximum(self.flow_edges[:-1], least), np.minimum(self.flow_edges[1:], most)
        on = self._on_earnings(envelope, t, prices.on[:, t])
        best = np.full((len(volume), len(low)), -np.inf)
        if not np.isfinite(on).any():
            return best
        heads, capacity = envelope.head_edges, min(envelope.capacity, self.output_limits[1][t])
        tables, on = envelope.excess[np.isfinite(on), 1:], on[np.isfinite(on), None, None]
        volumes, tailwaters, _ = self._tailwaters[t]
        below = np.maximum(prices.downstream[t] * volumes[:-1], prices.downstream[t] * volumes[1:])
        # Earnings per metre of head, apart from those that are proportional to the discharge.
        per_metre = on / np.where(on > 0, heads[1:-1, None], heads[2:, None])
        possible = np.isfinite(tables)
        excess = np.where(possible, max(price, 0.0) * np.where(possible, tables, 0.0) + per_metre, -np.inf).max(axis=0)
        excess[:, low > high] = -np.inf
        if (least_output := self.output_limits[0][t] * (1 - _ROUNDING)) > 0:
            excess[heads[2:, None] * (envelope.slope * high + tables.max(axis=0)) < least_output] = -np.inf
        if price < 0:
            by_flow += price * min(self.least_per_flow(k)[t] for k in self.members)
        at_capacity = (price * capacity if price > 0 else np.inf) + np.maximum(by_flow * low, by_flow * high) + on.max()
        forebay, columns = self.forebay(volume)[:, None], np.arange(len(low))
        for cell in range(len(below)):
            if cell and below[cell] <= below[0] and (tailwaters[cell] >= tailwaters[0]).all():
                continue
            head = np.maximum(forebay - tailwaters[cell], heads[1])
            cells = np.minimum(((head - heads[1]) / (heads[2] - heads[1])).astype(int), len(excess) - 1)
            per_flow = max(price, 0.0) * envelope.slope * head + by_flow
            found = head * excess[cells, columns] + per_flow * np.where(per_flow > 0, high, low)
            np.maximum(best, np.minimum(found, at_capacity) + below[cell], out=best)
        return best
