"""The flows that each combination of a plant's turbines can pass, and the best way for it to share a discharge.

A turbine's output is taken to rise with its flow. A combination can then pass every discharge between two ends, at
which all its turbines are at their lower or at their upper limits. Between them, a local search moves flow from one
turbine to another in ever smaller steps, from several starts, since a hill chart need not be concave.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement, product
from math import comb, prod
from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System

_MOST_COMBINATIONS = 256
"""A plant with more gets only those near a priority list, so that the time grows slowly with its turbines."""
_MOST_SEARCHED = 24
"""In one period, only this many combinations are searched: those that give the most when loaded alike."""
_SMALL_PLANT = 6
"""Up to this many turbines, the search has two more starts for each. Its time grows with the cube of their number."""
_PROJECTIONS = 60
"""The most Newton steps that move a flow onto a limit of output. A real turbine needs about five."""
_DERIVATIVE_STEP, _LEAST_ELASTICITY, _LARGEST_FACTOR = 1e-6, 0.2, 4.0
"""For those steps: the share by which the flows are raised, and limits that keep a step short on a flat curve."""
_LAST_STEP = 1e-9
"""The search ends when its step is this share of the discharge, far below the verifier's tolerance."""
_MOVES_PER_TURBINE = 40
"""Limits the search's moves. It normally ends on its step long before."""
_PENALTY = 1e3
"""MW of output that the search gives up to remove one MW beyond a limit."""
_LIMIT_TOLERANCE = 1e-7
"""The share by which an output may miss its limit, a tenth of the verifier's tolerance."""

GrossHead = Callable[[Array], Array]
"""The head before the conduits at a plant's discharge. Both are shaped (..., period)."""


class Options(NamedTuple):
    """Ways to run a plant, one in each row. `flow` is by turbine, and `output` is the plant's."""

    period: Array
    combination: Array
    flow: Array
    output: Array


class Shared(NamedTuple):
    """`below` and `above` are the nearest discharges that can be run, by period. They are NaN where there is none.

    Where the discharge cannot be run, the `options` are those at the nearer of the two.
    """

    options: Options
    below: Array
    above: Array


class PlantTurbines:
    """One plant's turbines. Arrays by turbine have them in the order of `own`, in the last axis.

    `band` is by combination and turbine: 0 if it is off, and else the number of its band of output between zones.
    Of interchangeable turbines, which `types` lists, a combination runs the first ones.
    """

    def __init__(self, system: System, plant: int) -> None:
        turbines = system.turbines
        self.own = own = turbines.of_plant[plant]
        self.units, self.machines = [turbines.units[k] for k in own], [turbines.machines[k] for k in own]
        used = turbines.conduits[:, own].any(axis=1)
        self._conduits, self._loss = turbines.conduits[used][:, own], turbines.conduit_loss[used, 0]
        self.types = self._types()
        self.available: Array = np.broadcast_to(turbines.available[own], (len(own), system.periods))
        sizes = [(len(group), len(self.machines[group[0]].bands)) for group in self.types]
        self.is_exhaustive = prod(comb(count + bands, bands) for count, bands in sizes) <= _MOST_COMBINATIONS
        self.band = self._every_combination() if self.is_exhaustive else self._near_priority_lists()
        limits = [np.array([(0.0, 0.0), *machine.bands])[band] for machine, band in zip(self.machines, self.band.T)]
        self._p_min, self._p_max = np.transpose(limits, (2, 1, 0))
        self._q_min, self._q_max = (np.where(self.band > 0, q[own, 0], 0.0) for q in (turbines.q_min, turbines.q_max))

    def _types(self) -> list[Array]:
        groups, private = dict[object, list[int]](), self._conduits.sum(axis=1) == 1
        for n, unit in enumerate(self.units):
            rules = unit.commitment and unit.commitment.model_copy(update={"initial_hours": None})
            own = {**dict.fromkeys(("name", "conduits", "outage", "must_run")), "commitment": rules}
            fed = self._conduits[:, n] > 0
            key = unit.model_copy(update=own), (fed & ~private).tobytes(), float(self._loss[fed & private].sum())
            groups.setdefault(key, []).append(n)
        return [np.array(group) for group in groups.values()]

    def _every_combination(self) -> Array:
        choices = (
            combinations_with_replacement(range(len(self.machines[group[0]].bands), -1, -1), len(group))
            for group in self.types
        )
        found = np.array([sum(bands, ()) for bands in product(*choices)])
        return found[:, np.argsort(np.concatenate(self.types))]

    def _near_priority_lists(self) -> Array:
        """Commit the turbines in service by efficiency, or by size, and vary each such set by one turbine."""
        top = np.array([len(machine.bands) for machine in self.machines])
        efficiency = [
            max(np.max(c.table[1] if c.table is not None else c.coefficients) for c in m.efficiency.curves)
            for m in self.machines
        ]
        size = np.array([machine.q_max for machine in self.machines])
        found = [0 * top]
        for in_service, key in product(np.unique(self.available.T, axis=0), (-np.array(efficiency), size, -size)):
            rank = np.argsort(np.argsort(np.where(in_service, key, np.inf), kind="stable"))
            for count, band in product(range(1, in_service.sum() + 1), range(1, top.max() + 1)):
                found.append(prefix := np.minimum(top, band) * (rank < count))
                for n in np.flatnonzero(in_service):
                    found += [np.where(np.arange(len(top)) == n, other, prefix) for other in range(top[n] + 1)]
        bands = np.array(found)
        for group in self.types:
            bands[:, group] = -np.sort(-bands[:, group], axis=1)
        return np.unique(bands, axis=0)

    def possible(self, may_run: Array, must_run: Array) -> Array:
        """Return, by combination and period, whether its counts agree with these flags by turbine and period."""
        counts = [(self.band[:, group] > 0).sum(axis=1, keepdims=True) for group in self.types]
        within = [
            (count <= may_run[group].sum(axis=0)) & (count >= must_run[group].sum(axis=0))
            for count, group in zip(counts, self.types)
        ]
        return np.all(within, axis=0)

    def outputs(self, flow: Array, gross: Array) -> Array:
        """Return each turbine's output. `gross` is shaped like `flow` without its last axis."""
        head = gross[..., None] - (self._loss * (flow @ self._conduits.T) ** 2) @ self._conduits
        output = np.empty_like(head)
        for group in self.types:
            output[..., group] = self.machines[group[0]].output(flow[..., group], head[..., group])
        return output

    def _beyond_limits(self, output: Array, combination: Array) -> Array:
        within = np.clip(output, self._p_min[combination], self._p_max[combination])
        return np.abs(output - within).sum(axis=-1)

    def _is_within_limits(self, output: Array, combination: Array) -> Array:
        return self._beyond_limits(output, combination) <= _LIMIT_TOLERANCE * np.abs(output).max(axis=-1)

    def end(self, gross: GrossHead, periods: int, ceiling: float, upper: bool) -> tuple[Array, Array]:
        """Return the flows at one end of each combination's range, shaped (combination, period, turbine), and whether
        they keep the limits. `ceiling` stands in for a flow with no limit."""
        low, high = self._q_min[:, None], np.maximum(np.minimum(self._q_max, ceiling), self._q_min)[:, None]
        target = (self._p_max if upper else self._p_min)[:, None]
        flow = (high if upper else low) + np.zeros((periods, 1))
        damping, last_move = np.ones(flow.shape), np.zeros(flow.shape)
        for _ in range(_PROJECTIONS):
            output, raised = (self.outputs(at, gross(at.sum(axis=-1))) for at in (flow, flow * (1 + _DERIVATIVE_STEP)))
            # With no output at no flow, start from a small one. With none at some flow, the head is used up.
            restart = np.where(flow > 0, flow / 2, (target > 0) * high / 8)
            with np.errstate(divide="ignore", invalid="ignore"):
                elasticity = np.maximum((raised / output - 1) / _DERIVATIVE_STEP, _LEAST_ELASTICITY)
                factor = np.clip(target / output, 0.0, _LARGEST_FACTOR) ** (damping / elasticity)
                moved = np.clip(np.where(output > 0, flow * factor, restart), low, high)
            if np.allclose(moved, flow, rtol=_LAST_STEP / 10, atol=0.0):
                break
            # Newton's method can cycle around a corner of the hill chart.
            move = moved - flow
            damping = np.where(move * last_move < -(last_move**2) / 2, damping / 2, np.minimum(1.5 * damping, 1.0))
            flow, last_move = moved, move
        output = self.outputs(flow, gross(flow.sum(axis=-1)))
        return flow, self._is_within_limits(output, np.arange(len(flow))[:, None])

    def share(self, discharge: Array, gross: GrossHead, possible: Array, claimed: Array | None = None) -> Shared:
        """Return the sharing of most output for each `possible` combination, or that nearest a `claimed` output."""
        ceiling = 2 * max(float(discharge.max()), float(self._q_min.max())) or 1.0
        (least, low_holds), (most, high_holds) = (self.end(gross, len(discharge), ceiling, up) for up in (False, True))
        least, most = np.where(low_holds[..., None], least, most), np.where(high_holds[..., None], most, least)
        possible = possible & (low_holds | high_holds)
        reached = np.where(possible, np.clip(discharge, least.sum(axis=-1), most.sum(axis=-1)), np.nan)
        below: Array = np.fmax.reduce(np.where(reached <= discharge, reached, np.nan), axis=0)
        above: Array = np.fmin.reduce(np.where(reached >= discharge, reached, np.nan), axis=0)
        total = np.where(np.isnan(above) | (discharge - below <= above - discharge), below, above)
        combination, period = np.nonzero(np.abs(reached - total) <= _LIMIT_TOLERANCE * total)
        least, most, head = least[combination, period], most[combination, period], gross(np.nan_to_num(total))[period]
        starts = _starts(least, most, reached[combination, period])
        alike = self.outputs(starts[0], head).sum(axis=-1)
        order = np.lexsort((-alike if claimed is None else np.abs(alike - claimed[period]), period))
        kept = order[np.arange(len(order)) - np.searchsorted(period[order], period[order]) < _MOST_SEARCHED]
        combination, period, head, starts = combination[kept], period[kept], head[kept], starts[:, kept]
        target = None if claimed is None else np.tile(claimed[period], len(starts))
        flow, merit = self._search(
            np.concatenate(starts), np.tile(head, len(starts)), np.tile(combination, len(starts)), target
        )
        flow = flow.reshape(starts.shape)[merit.reshape(starts.shape[:2]).argmax(axis=0), np.arange(len(period))]
        return Shared(Options(period, combination, flow, self.outputs(flow, head).sum(axis=-1)), below, above)

    def _search(self, flow: Array, head: Array, combination: Array, claimed: Array | None) -> tuple[Array, Array]:
        """Improve each row's sharing, and return the flows and their merits.

        A move takes a step of flow from the turbine that loses least to the one that gains most. If that does not
        raise the merit, the step is halved.
        """

        def evaluate(trial: Array, rows: Array) -> tuple[Array, Array]:
            output = self.outputs(trial, head[rows] + np.zeros(trial.shape[:-1]))
            return output.sum(axis=-1), _PENALTY * self._beyond_limits(output, combination[rows])

        def merit_of(output: Array, penalty: Array, rows: Array) -> Array:
            return (output if claimed is None else -np.abs(output - claimed[rows])) - penalty

        rows: Array = np.arange(len(flow))
        count = flow.shape[1]
        output, penalty = evaluate(flow, rows)
        merit, total, running = (
            merit_of(output, penalty, rows),
            np.asarray(flow.sum(axis=1)),
            (self.band[combination] > 0).sum(1),
        )
        step = np.where(running > 1, total / np.maximum(4 * running, 1), 0.0)
        probes = np.array([np.eye(count), -np.eye(count)])[:, :, None, :]
        for _ in range(_MOVES_PER_TURBINE * (count + 2)):
            if not len(rows := np.flatnonzero(step > _LAST_STEP * total)):
                break
            low, high = self._q_min[combination[rows]], self._q_max[combination[rows]]
            outputs, penalties = evaluate(flow[rows] + probes * step[rows, None], rows)
            sign = 1.0 if claimed is None else np.sign(claimed[rows] - output[rows])
            has_room = np.array([high - flow[rows], flow[rows] - low]).transpose(0, 2, 1) >= step[rows]
            gains = np.where(has_room, sign * outputs - penalties, -np.inf)
            pairs = np.where(np.eye(count, dtype=bool)[..., None], -np.inf, gains[0][:, None] + gains[1][None])
            to, source = np.divmod(pairs.reshape(count**2, -1).argmax(axis=0), count)
            trial = flow[rows] + (probes[0, to, 0] + probes[1, source, 0]) * step[rows, None]
            new_output, new_penalty = evaluate(trial, rows)
            new = merit_of(new_output, new_penalty, rows)
            better = np.isfinite(pairs.max(axis=(0, 1))) & (new > merit[rows] + _LAST_STEP / 1e3 * np.abs(new_output))
            moved = rows[better]
            flow[moved], merit[moved], output[moved] = trial[better], new[better], new_output[better]
            step[rows[~better]] /= 2
        return flow, merit


def _starts(least: Array, most: Array, total: Array) -> Array:
    """Return flows that add up to `total`. In the first, all turbines are loaded alike.

    In the others they are filled in turn, from either end. In a small plant, each is also filled first, and last.
    """
    room, extra = np.maximum(most - least, 0.0), (total - least.sum(axis=1))[:, None]

    def alike(room: Array, extra: Array) -> Array:
        whole = room.sum(axis=1, keepdims=True)
        return room * np.divide(extra, whole, out=np.zeros_like(extra), where=whole > 0).clip(0.0, 1.0)

    before = np.cumsum(room, axis=1) - room
    after = room.sum(axis=1, keepdims=True) - before - room
    found = [alike(room, extra), np.clip(extra - before, 0.0, room), np.clip(extra - after, 0.0, room)]
    for one in np.eye(room.shape[1]) if 2 < room.shape[1] <= _SMALL_PLANT else ():
        for first in (one, 1 - one):
            part = alike(room * first, extra)
            found.append(part + alike(room * (1 - first), extra - part.sum(axis=1, keepdims=True)))
    return least + np.array(found)
