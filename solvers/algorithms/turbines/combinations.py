"""The combinations of a plant's turbines that can run together, and operating points of each on the true formula."""

from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System

_MOST_COMBINATIONS = 48
"""A plant with more than this many gets those near a priority list, so that the MILP grows only with its turbines."""
_LOADINGS, _LOADINGS_WITHOUT_CHART = 9, 4
"""Points between the least and the greatest flow. Without a hill chart or conduits, the curve is nearly a line."""
_MOST_VARIED_TYPES = 4
"""A plant with more types loads them all alike in the MILP, which keeps it small. Successive LPs vary the shares."""
_PROJECTIONS = 6
"""Steps that move a flow onto a limit of output. Each leaves about a fifth of the error."""
_LIMIT_TOLERANCE = 1e-4
"""The share by which an operating point may miss a limit of output. The successive LPs remove the rest."""


def turbine_types(system: System, plant: int) -> list[Array]:
    """Return a plant's turbines in groups that give the same output from the same flow."""
    turbines, groups = system.turbines, dict[object, list[int]]()
    for k in turbines.of_plant[plant].tolist():
        fed = np.flatnonzero(turbines.conduits[:, k])
        private = turbines.conduits[fed].sum(axis=1) == 1
        machine = turbines.units[k].model_copy(
            update=dict.fromkeys(("name", "conduits", "commitment", "outage", "must_run"))
        )
        key = machine, tuple(fed[~private]), float(turbines.conduit_loss[fed[private]].sum())
        groups.setdefault(key, []).append(k)
    return [np.array(group) for group in groups.values()]


class OperatingPoints(NamedTuple):
    """Points of one plant. `flow` and `output` are each type's totals, shaped (point, type)."""

    period: Array
    combination: Array
    loading: Array
    """The number of the point among those tried for its combination."""
    flow: Array
    output: Array


class Combinations:
    """`counts` has the number of running turbines by combination and type. The first combination is the idle plant."""

    def __init__(self, system: System, plant: int, most_flow: Array) -> None:
        self.system, self.plant, self.types = system, plant, turbine_types(system, plant)
        self._first = np.array([group[0] for group in self.types])
        self._least, self._most = system.turbines.q_min[self._first], most_flow[self._first]
        self._most = np.minimum(self._most, np.maximum(self._least, self._flow_of_greatest_output()))
        sizes = [len(group) for group in self.types]
        if prod(size + 1 for size in sizes) <= _MOST_COMBINATIONS:
            self.counts: Array = np.array(list(product(*(range(size + 1) for size in sizes))))
        else:
            self.counts = self._near_priority_lists()

    def _flow_of_greatest_output(self) -> Array:
        """Return, by type, the flow at which a turbine's conduits take a third of the head. More flow gives less."""
        system, none = self.system, np.zeros(self.system.periods)
        volume = np.broadcast_to(system.water.v_initial, (len(system.case.reservoir), system.periods))
        head = max(float(system.levels.gross_head(self.plant, volume, none, none).max()), 0.0)
        loss = system.turbines.conduits[:, self._first].T @ system.turbines.conduit_loss
        unlimited = np.isinf(system.turbines.q_max[self._first]) & (loss > 0) & (head > 0)
        return np.sqrt(np.divide(head, 3 * loss, out=np.full(loss.shape, np.inf), where=unlimited))

    def _near_priority_lists(self) -> Array:
        """Commit the most efficient turbines first, for each set that is in service, and vary that by one turbine."""
        turbines, steps = self.system.turbines, np.eye(len(self.types), dtype=int)
        order = np.argsort([-float(turbines.most_per_flow(k, 1.0)) for k in self._first], kind="stable")
        in_service = np.unique([turbines.available[group].sum(axis=0) for group in self.types], axis=1).T
        found = [0 * steps[:1]]
        for most in in_service:
            prefixes = np.cumsum(steps[np.repeat(order, most[order])], axis=0)
            varied = (prefixes[:, None] + np.r_[0 * steps[:1], steps, -steps]).reshape(-1, len(steps))
            found += [steps, varied[((varied >= 0) & (varied <= most)).all(axis=1)]]
        return np.unique(np.concatenate(found), axis=0)

    def _loadings(self, running: Array) -> tuple[Array, int]:
        """Return shares of each type's range of flow, and how many of them load all types alike. Those come first."""
        turbines = self.system.turbines
        charted = any(turbines.units[k].efficiency_curves or turbines.units[k].conduits for k in self._first)
        shares = np.linspace(0.0, 1.0, _LOADINGS if charted else _LOADINGS_WITHOUT_CHART)
        alike = np.repeat(shares[:, None], len(self.types), axis=1)
        varied = [
            np.where(np.arange(len(self.types)) == kind, share, alike)
            for kind in (np.flatnonzero(running) if running.sum() > 1 and len(self.types) <= _MOST_VARIED_TYPES else ())
            for share in shares[:: 2 if charted else 1]
        ]
        return np.concatenate([alike, *varied]), len(shares)

    def _evaluate(self, counts: Array, flow: Array, volume: Array, spill: Array) -> Array:
        """Return one turbine's output of each type, from its flow shaped (point, type, period)."""
        turbines = self.system.turbines
        total = (counts[:, None] * flow).sum(axis=-2)
        gross = self.system.levels.gross_head(self.plant, volume, total, spill)
        members = np.array(
            [turbines.conduits[:, group[:count]].sum(axis=1) for group, count in zip(self.types, counts)]
        )
        used = members.any(axis=0)
        losses = turbines.conduits[used][:, self._first].T @ (
            turbines.conduit_loss[used] * (members.T[used] @ flow) ** 2
        )
        head = gross[:, None] - losses
        return np.stack(
            [turbines.machines[k].output(flow[:, n], head[:, n]) for n, k in enumerate(self._first)], axis=1
        )

    def operating_points(self, volume: Array, spill: Array) -> OperatingPoints:
        """Return each combination's best points at the heads that these volumes and this plant's spill give."""
        found = [self._points_of(number, volume, spill) for number in range(1, len(self.counts))]
        return OperatingPoints(*map(np.concatenate, zip(*found)))

    def _points_of(self, number: int, volume: Array, spill: Array) -> OperatingPoints:
        turbines, counts = self.system.turbines, self.counts[number]
        p_min, p_max, idle = turbines.p_min[self._first], turbines.p_max[self._first], (counts == 0)[:, None]
        shares, alike = self._loadings(counts > 0)
        ends = self._within_limits(counts, np.array([self._least, self._most]) + 0 * spill, volume, spill)[0]
        flow, output = self._within_limits(counts, ends[0] + shares[..., None] * (ends[1] - ends[0]), volume, spill)
        within = (output >= p_min * (1 - _LIMIT_TOLERANCE)) & (output <= p_max * (1 + _LIMIT_TOLERANCE))
        flow, output = counts[:, None] * flow, counts[:, None] * np.clip(output, p_min, p_max)
        chosen = _on_upper_hull(flow.sum(axis=1), output.sum(axis=1), (within | idle).all(axis=1), alike)
        point, period = np.nonzero(chosen)
        return OperatingPoints(
            period, np.full(len(period), number), point, flow[point, :, period], output[point, :, period]
        )

    def _within_limits(self, counts: Array, flow: Array, volume: Array, spill: Array) -> tuple[Array, Array]:
        """Move flows towards those that keep the limits of output, and return them with their outputs."""
        p_min, p_max = self.system.turbines.p_min[self._first], self.system.turbines.p_max[self._first]
        output = self._evaluate(counts, flow, volume, spill)
        target = np.where(output < p_min, p_min, np.where(output > p_max, p_max, np.nan))
        for _ in range(_PROJECTIONS):
            wanted = np.where(np.isnan(target), np.clip(output, p_min, p_max), target)
            ratio = np.divide(wanted, output, out=np.full_like(output, np.nan), where=output > 0)
            # With no output at no flow, start from the middle. With none at some flow, the head is used up.
            moved = np.where(output > 0, flow * ratio, np.where(flow > 0, flow / 2, (wanted > 0) * self._most / 2))
            if np.array_equal(moved := np.clip(moved, self._least, self._most), flow):
                break
            flow, output = moved, self._evaluate(counts, moved, volume, spill)
        return flow, output


def _on_upper_hull(flow: Array, output: Array, allowed: Array, alike: int) -> Array:
    """Mark, by point and period, the two ends and the best point at each slope of the curve of equal loading."""
    rise, run = np.diff(output[:alike], axis=0), np.diff(flow[:alike], axis=0)
    slopes = np.divide(rise, run, out=np.zeros_like(rise), where=run > 0)
    slopes = np.r_[slopes, (slopes[:-1] + slopes[1:]) / 2]
    merits = np.concatenate([output - slopes[:, None] * flow, [flow, -flow, output]])
    chosen = np.zeros(allowed.shape, bool)
    chosen[np.where(allowed, merits, -np.inf).argmax(axis=1), np.arange(flow.shape[1])] = True
    return chosen & allowed
