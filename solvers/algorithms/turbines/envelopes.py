"""Upper envelopes of a plant's output over cells of its discharge and its gross head.

Each entry bounds every way in which the turbines can share a discharge in its cell, at any head up to its cell's. It is
found from the ranges of the hill charts over the cells, and not from samples, so the envelope is never below the truth.

With H the gross head and Q the discharge, the output is at most H·(`slope`·Q + excess). The excess changes far more
slowly than the output itself, so that cells of a moderate size lose little.
"""

from functools import reduce

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system.turbines import Machine, Turbines

Tables = dict[tuple[int, ...], Array]
"""The excess by cell of head and of discharge, for each number of running turbines by class. It is −inf where they
cannot pass that discharge. The idle plant is not among them."""


class Envelope:
    """`classes` has a class for each turbine in service, by its number. With no classes, all numbers share one table.

    The first cell of head reaches down to zero, and the cells of discharge are of equal width, from zero.
    """

    def __init__(
        self, turbines: Turbines, in_service: Array, classes: dict[int, int], head_edges: Array, flow_edges: Array
    ) -> None:
        self._turbines, self._classes, self.head_edges, self.flow_edges = turbines, classes, head_edges, flow_edges
        self.slope = float(np.mean([turbines.most_per_flow(k, 1.0) for k in in_service])) if len(in_service) else 0.0
        self.capacity = float(turbines.p_max[in_service].sum())
        tables = self._group(frozenset(in_service.tolist()), self._nested_conduits(in_service))
        self.counts: Array = np.array(list(tables), dtype=int).reshape(
            len(tables), max(classes.values(), default=-1) + 1
        )
        self.excess: Array = np.array(list(tables.values())).reshape(-1, len(head_edges) - 1, len(flow_edges) - 1)

    def _nested_conduits(self, in_service: Array) -> dict[frozenset[int], float]:
        """Return the loss factor by set of turbines. A conduit that overlaps another only in part is left out."""
        found: dict[frozenset[int], float] = {}
        fed = [frozenset(in_service[row[in_service] > 0].tolist()) for row in self._turbines.conduits]
        for members, loss in sorted(
            zip(fed, self._turbines.conduit_loss[:, 0].tolist()), key=lambda one: -one[1] * len(one[0]) ** 2
        ):
            if members and all(members <= other or other <= members or not members & other for other in found):
                found[members] = found.get(members, 0.0) + loss
        return found

    def _group(self, members: frozenset[int], conduits: dict[frozenset[int], float]) -> Tables:
        inner = {other: loss for other, loss in conduits.items() if other < members}
        branches = [one for one in inner if not any(one < other for other in inner)]
        parts = [self._group(branch, inner) for branch in branches]
        parts += [self._single(k) for k in sorted(members.difference(*branches))]
        tables = reduce(_together, parts, Tables())
        loss = conduits.get(members, 0.0)
        return {key: self._behind_conduit(table, loss) for key, table in tables.items()} if loss else tables

    def _single(self, k: int) -> Tables:
        key = tuple(int(self._classes[k] == kind) for kind in range(max(self._classes.values(), default=-1) + 1))
        return {key: self._excess(self._turbines.machines[k])}

    def _excess(self, machine: Machine) -> Array:
        edges, head_low, head_high = self.flow_edges, self.head_edges[:-1, None], self.head_edges[1:, None]
        clipped = np.clip(edges, min(machine.q_min, machine.q_max), machine.q_max)
        low, high = clipped[:-1], clipped[1:]
        efficiency = machine.efficiency.ranges(clipped, self.head_edges)[1]
        # A lower head may give more, where the efficiency falls steeply with the head.
        efficiency[1:] = np.maximum(efficiency[1:], np.maximum.accumulate(efficiency * head_high)[:-1] / head_low[1:])
        per_flow = machine.per_flow * efficiency
        per_flow = per_flow * _best_generator_share(machine, per_flow * low * head_low, per_flow * high * head_high)
        excess = np.maximum((per_flow - self.slope) * low, (per_flow - self.slope) * high)
        excess[1:] = np.minimum(excess[1:], machine.p_max / head_low[1:] - self.slope * low)
        passes = (edges[1:] >= machine.q_min) & (edges[:-1] <= machine.q_max) & (machine.q_min <= machine.q_max)
        return np.where(passes & (per_flow * high * head_high >= machine.p_min), excess, -np.inf)

    def _behind_conduit(self, table: Array, loss: float) -> Array:
        """Return the table in the head above a conduit, from that in the head below it."""
        flow, edges = self.flow_edges[:-1], self.head_edges[:, None]
        below = edges - loss * flow**2
        cells = np.clip(np.searchsorted(self.head_edges, below) - 1, 0, len(table) - 1)
        best, cell = np.full(table.shape, -np.inf), cells[:-1]
        while True:
            best = np.maximum(best, np.take_along_axis(table, cell, axis=0))
            if (cell == cells[1:]).all():
                break
            cell = np.minimum(cell + 1, cells[1:])
        kept = below[1:] / edges[1:]
        possible = np.isfinite(best) & (kept >= 0)
        return np.where(possible, kept * np.where(possible, best, 0.0) - (1 - kept) * self.slope * flow, -np.inf)


def _best_generator_share(machine: Machine, least_shaft: Array, most_shaft: Array) -> Array | float:
    outputs, shares = machine.generator
    if len(outputs) == 1:
        return float(shares[0])
    low, high = machine.generated(least_shaft), machine.generated(most_shaft)
    return np.max([np.interp(np.clip(point, low, high), outputs, shares) for point in outputs], axis=0)


def _together(first: Tables, second: Tables) -> Tables:
    """Return the tables of two sets of turbines, of which either or both may run."""
    found: Tables = {}
    both = [
        (tuple(a + b for a, b in zip(one, other)), _convolved(first[one], second[other]))
        for one in first
        for other in second
    ]
    for key, table in (*first.items(), *second.items(), *both):
        found[key] = np.maximum(found[key], table) if key in found else table
    return found


def _convolved(first: Array, second: Array) -> Array:
    """Return the max-plus convolution along the discharge. The sum of two cells covers two cells."""
    found, count = np.full(first.shape, -np.inf), first.shape[1]
    for cell in np.flatnonzero(np.isfinite(second).any(axis=0)).tolist():
        np.maximum(found[:, cell:], first[:, : count - cell] + second[:, [cell]], out=found[:, cell:])
    found[:, 1:] = np.maximum(found[:, 1:], found[:, :-1])
    return found
