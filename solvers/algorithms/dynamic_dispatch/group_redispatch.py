"""Improve a day by sharing the output of a few units anew over all periods, with the others held.

Each period gets a list of dispatches in which all of those units but one are on a rung, or a ramp away from where they
are next door. The cheapest sequence of dispatches that keeps the ramps is a shortest path.
"""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.completion import roots
from hydrothermal.solvers.algorithms.dynamic_dispatch.thermal_units import Fleet
from hydrothermal.solvers.algorithms.valve_points.combinations import hourly_objective, is_allowed

_TRIED = 30
"""Dispatches that are looked at for each one that is kept."""


class Regrouping:
    """`merit` is, by period, ladder and rung, how much dearer the bound's relaxation finds the best day through it."""

    def __init__(self, fleet: Fleet, merit: Array, rng: np.random.Generator) -> None:
        self.fleet, self.system, self.rng = fleet, fleet.system, rng
        self.merit = np.minimum(merit, 1e30)
        finite = fleet.ladders.cost[np.isfinite(fleet.ladders.cost)]
        self._penalty = 1e3 * (float(np.abs(finite).max()) or 1.0)
        self._hair = 1e-9 * self.system.scale.peak

    def _costs(self, unit: int, outputs: Array) -> Array:
        """Of outputs shaped (period, option). One outside the unit's range or in a zone is very dear."""
        fleet, flat = self.fleet, outputs.ravel()
        inside = (outputs >= fleet.low[unit, :, None] - self._hair) & (
            outputs <= fleet.high[unit, :, None] + self._hair
        )
        if unit in self.system.zones.power_bands:
            sides = [
                is_allowed(self.system, unit, flat + shift, -np.inf, np.inf) for shift in (-self._hair, self._hair)
            ]
            inside &= (sides[0] | sides[1] | np.isin(flat, self.system.zones.power_bands[unit])).reshape(outputs.shape)
        hourly = hourly_objective(self.system, unit, flat).reshape(outputs.shape)
        return hourly * self.system.hours[:, None] + self._penalty * ~inside

    def _unbalanced(self, power: Array) -> Array:
        return self._penalty * (np.abs(self.fleet.shortfall(power)) > 10 * self._hair)

    def value(self, power: Array) -> float:
        """The objective, or far more if the schedule is not feasible."""
        costs = sum(self._costs(unit, row[:, None]).sum() for unit, row in enumerate(power))
        return float(costs + self._unbalanced(power).sum())

    def _merit(self, unit: int, outputs: Array) -> Array:
        kind = self.fleet.kind[unit]
        rungs = self.fleet.ladders.outputs[kind]
        place = np.interp(outputs, rungs, np.arange(len(rungs)))
        below = place.astype(int)
        sides = (np.take_along_axis(self.merit[:, kind], np.minimum(below + k, len(rungs) - 1), axis=1) for k in (0, 1))
        return next(sides) * (1 - (place - below)) + next(sides) * (place - below)

    def regret(self, power: Array) -> Array:
        """By unit, how far its day lies from those that the relaxation likes."""
        return np.array([np.minimum(self._merit(unit, row[:, None]), 1e12).sum() for unit, row in enumerate(power)])

    def _options(self, unit: int, power: Array, count: int, noise: float) -> tuple[Array, Array]:
        """A unit's most promising outputs in each period and their merits. The present one is the first."""
        fleet, own = self.fleet, power[unit]
        before, after = np.r_[own[0], own[:-1]], np.r_[own[1:], own[-1]]
        rise, fall = fleet.rise[unit], fleet.fall[unit]
        near = np.array([own, before + rise, before - fall, after - np.roll(rise, -1), after + np.roll(fall, -1)]).T
        rungs = np.unique(fleet.ladders.outputs[fleet.kind[unit]])
        outputs = np.c_[np.clip(near, rungs[0], rungs[-1]), np.tile(rungs, (len(own), 1))]
        merit = self._merit(unit, outputs) + noise * self.rng.gumbel(size=outputs.shape)
        repeated = np.tril(np.abs(outputs[:, :, None] - outputs[:, None, :5]) < self._hair, -1).any(axis=2)
        order = np.argsort(np.where(repeated, np.inf, merit)[:, 1:], axis=1)[:, : count - 1] + 1
        order = np.c_[np.zeros(len(own), int), order]
        return np.take_along_axis(outputs, order, axis=1), np.take_along_axis(merit, order, axis=1)

    def _dispatches(self, power: Array, units: list[int], kept: int, noise: float) -> Array:
        """Shaped (unit, period, dispatch). The first is the present one."""
        fleet, system, periods = self.fleet, self.system, np.arange(self.system.periods)[:, None]
        count = int((_TRIED * kept / len(units)) ** (1 / (len(units) - 1))) + 1
        options = [self._options(unit, power, count, noise) for unit in units]
        present, shares, short = power[units][..., None], fleet.delivered(power)[units], fleet.shortfall(power)
        found, merits = [], []
        for last, unit in enumerate(units):
            others = [i for i in range(len(units)) if i != last]
            picks = np.indices([options[i][0].shape[1] for i in others]).reshape(len(others), -1)
            outputs = np.repeat(present, picks.shape[1], axis=2)
            for i, pick in zip(others, picks):
                outputs[i] = options[i][0][:, pick]
            change = outputs - present
            surplus = np.einsum("it,itk->tk", shares, change) - short[:, None]
            if system.losses.B is None:
                outputs[last] -= surplus
            else:
                block = (system.losses.B + system.losses.B.T)[np.ix_(units, units)] / 2
                bent = np.tensordot(block, change, axes=1)
                slope = shares[last, :, None] - 2 * bent[last]
                outputs[last] += roots(-block[last, last], slope, surplus - (change * bent).sum(axis=0))[0]
            merit = sum(options[i][1][:, pick] for i, pick in zip(others, picks)) + self._merit(unit, outputs[last])
            outside = (outputs[last] < fleet.low[unit, :, None]) | (outputs[last] > fleet.high[unit, :, None])
            found.append(outputs)
            merits.append(np.where(outside, np.inf, merit))
        merit = np.concatenate(merits, axis=1)
        best = np.argpartition(merit, min(kept, merit.shape[1] - 1), axis=1)[:, :kept]
        return np.concatenate([present, np.concatenate(found, axis=2)[:, periods, best]], axis=2)

    def moved(self, power: Array, units: list[int], kept: int, noise: float, shake: float = 0.0) -> Array:
        """The best day among `kept` dispatches per period. `shake` blurs the costs, so that it may be a worse one."""
        outputs = self._dispatches(power, units, kept, noise)
        cost = np.sum([self._costs(unit, own) for unit, own in zip(units, outputs)], axis=0)
        cost[:, 0] += self._unbalanced(power)
        if shake:
            cost += shake * self.rng.normal(size=cost.shape)
        rise, fall = (limit[units] + self._hair for limit in (self.fleet.rise, self.fleet.fall))
        total, parents = cost[0], []
        for t in range(1, len(cost)):
            order = np.argsort(total)
            earlier, later = outputs[:, t - 1, order], outputs[:, t, :, None]
            fits = np.ones((len(total), len(total)), bool)
            for i in range(len(units)):
                fits &= (earlier[i] >= later[i] - rise[i, t]) & (earlier[i] <= later[i] + fall[i, t])
            first = fits.argmax(axis=1)
            parents.append(order[first])
            total = np.where(fits[np.arange(len(total)), first], total[parents[-1]] + cost[t], np.inf)
        if not np.isfinite(total).any():
            return power
        path = [int(total.argmin())]
        for parent in reversed(parents):
            path.append(parent[path[-1]])
        moved = power.copy()
        moved[units] = outputs[:, np.arange(len(cost)), np.array(path[::-1])]
        return moved
