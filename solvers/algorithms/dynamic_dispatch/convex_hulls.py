"""Each period's dispatch as a second party to the units' days.

A price on demand lets a unit mix two days, each on its valve points, of which no sum meets the demand. So each rung's
cost is split between the unit's day, which keeps the ramps, and the period's dispatch, which keeps the balance. The two
least costs add up to a bound for any split. A good split is found by making both sides agree on how likely each rung
is, at a falling temperature. That search is rough; the bound is computed apart from it, and allows for its grid.
"""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.dynamic_dispatch.output_grid import Ladders
from hydrothermal.solvers.control import Control

_SEARCH_CELLS, _PROOF_CELLS = 1500, 40_000
"""Of the total output."""
_FORBIDDEN = 1e30
_DEEPEST, _RARE = 600.0, 1e-12
_STEP, _MOMENTUM, _ROUNDS = 0.1, 0.85, 45


def period_bound(outputs: Array, cost: Array, demand: float) -> float:
    """The least sum of broken lines, given by unit and rung, over outputs that add up to the demand.

    At the optimum all units but one are on a rung. Their totals are rounded to a grid, and the last unit may be
    anywhere within what that rounding can add up to.
    """
    above = outputs - outputs[:, :1]
    rest, cost = demand - outputs[:, 0].sum(), np.minimum(cost, _FORBIDDEN)
    width = (max(rest, 1e-8 * np.abs(outputs).max()) or 1.0) / _PROOF_CELLS
    doubt = (len(outputs) / 2 + 1e-3) * width
    cells = _PROOF_CELLS + len(outputs) + 1

    def joined(table: Array, unit: int) -> Array:
        shifts, first = np.unique(np.minimum(np.rint(above[unit] / width), cells).astype(int), return_index=True)
        larger = np.full(min(len(table) + shifts[-1], cells), np.inf)
        for shift, value in zip(shifts.tolist(), np.minimum.reduceat(cost[unit], first).tolist()):
            part = larger[shift : shift + len(table)]
            np.minimum(part, table[: len(part)] + value, out=part)
        return larger

    def all_but_one(table: Array, left: list[int]) -> float:
        if len(left) > 1:
            least, halves = np.inf, (left[: len(left) // 2], left[len(left) // 2 :])
            for added, others in (halves, halves[::-1]):
                larger = table
                for unit in added:
                    larger = joined(larger, unit)
                least = min(least, all_but_one(larger, others))
            return least
        rungs, distinct = np.unique(above[left[0]], return_index=True)
        own = cost[left[0], distinct]
        needed = rest - width * np.arange(len(table))
        usable = np.isfinite(table) & (needed >= -doubt) & (needed <= rungs[-1] + doubt)
        needed, table = needed[usable], table[usable]
        lowest = np.minimum(np.interp(needed - doubt, rungs, own), np.interp(needed + doubt, rungs, own))
        first, last = np.searchsorted(-needed, -doubt - rungs), np.searchsorted(-needed, doubt - rungs, "right")
        for start, end, value in zip(first.tolist(), last.tolist(), own.tolist()):
            lowest[start:end] = np.minimum(lowest[start:end], value)
        return float((table + lowest).min(initial=np.inf))

    return all_but_one(np.zeros(1), list(range(len(outputs))))


def split_bound(ladders: Ladders, cost: Array, share: Array, demand: Array) -> float:
    """The cheapest days at the rest of `cost`, plus the cheapest dispatches at `share` of it."""
    days, _ = ladders.cheapest(cost - share)
    by_period = np.where(np.isfinite(cost), share, np.inf)
    return float(days.sum()) + sum(period_bound(ladders.outputs, *one) for one in zip(by_period, demand.tolist()))


def _weights(energy: Array, temperature: float) -> Array:
    return np.exp(np.maximum((energy.min(axis=-1, keepdims=True) - energy) / temperature, -_DEEPEST))


def _shares(weights: Array) -> Array:
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)


class _Dispatch:
    """How likely each rung is among the dispatches that meet the demand. An output between rungs counts to both."""

    def __init__(self, ladders: Ladders, demand: Array) -> None:
        above = ladders.outputs - ladders.outputs[:, :1]
        width = above[:, -1].sum() / _SEARCH_CELLS
        self.needed = np.rint((demand - ladders.outputs[:, 0].sum()) / width).astype(int)
        self.blends, self.cells = [], []
        for rungs in above:
            distinct = np.unique(rungs)
            points = np.r_[distinct, np.arange(width, rungs[-1], width)]
            self.blends.append(
                np.array([np.interp(points, distinct, row[: len(distinct)]) for row in np.eye(len(rungs))])
            )
            self.cells.append(np.rint(points / width).astype(int))

    def likelihood(self, cost: Array, temperature: float) -> Array:
        weights = [_weights(cost[:, i] @ blend, temperature) for i, blend in enumerate(self.blends)]
        for t, needed in enumerate(self.needed.tolist()):
            by_cell = [np.bincount(cells, own[t]) for cells, own in zip(self.cells, weights)]
            before = [np.ones(1)]
            for own in by_cell[:-1]:
                before.append(_shares(np.convolve(before[-1], own)[: needed + 1]))
            after = np.zeros(len(before[-1]) + len(by_cell[-1]) - 1)
            after[np.clip(needed, 0, len(after) - 1)] = 1.0
            for i in reversed(range(len(by_cell))):
                after = np.pad(after, (0, len(before[i]) + len(by_cell[i]) - 1 - len(after)))
                weights[i][t] *= np.correlate(after, before[i])[self.cells[i]]
                after = _shares(np.correlate(after, by_cell[i]))
        return np.stack([_shares(own) @ blend.T for own, blend in zip(weights, self.blends)], axis=1)


def _day_likelihood(links: list[Array], cost: Array, temperature: float) -> Array:
    """How likely each rung is among a unit's days."""
    weights = _weights(cost, temperature)
    reached, rest = weights.copy(), np.ones_like(weights)
    for t, link in enumerate(links, 1):
        reached[t] = _shares(reached[t] * (link @ reached[t - 1, :, :, None])[..., 0])
    for t, link in reversed(list(enumerate(links))):
        rest[t] = _shares(((rest[t + 1] * weights[t + 1])[:, None] @ link)[:, 0])
    return _shares(reached * rest)


def splits(ladders: Ladders, cost: Array, demand: Array, temperatures: Array, control: Control) -> Iterator[Array]:
    """After each temperature, the part of `cost` that goes to the periods. Forbidden rungs cost infinity in `cost`."""
    dispatch, links, finite = _Dispatch(ladders, demand), ladders.links(), np.isfinite(cost)
    least = cost.min(axis=-1, keepdims=True)
    share, move = np.where(finite, cost - least, 0.0) / 2, np.zeros_like(cost)
    for temperature in temperatures.tolist():
        for _ in range(_ROUNDS):
            if control.stopped():
                return
            days = _day_likelihood(links, cost - share, temperature)
            periods = dispatch.likelihood(np.where(finite, share, 1e3 * temperature + share.max()), temperature)
            move = _MOMENTUM * move + _STEP * temperature * np.log((periods + _RARE) / (days + _RARE)).clip(-4, 4)
            share = share + move * finite
        yield share
