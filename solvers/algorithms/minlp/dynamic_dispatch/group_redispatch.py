"""Large neighbourhood search: redispatch a few units over all periods, with the others fixed.

Each period gets a list of dispatches in which all of those units but one are on a grid point, or one ramp away from
their output in a neighbouring period. The cheapest sequence of dispatches that meets the ramps is a shortest path.
"""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.completion import roots
from hydrothermal.solvers.algorithms.minlp.dynamic_dispatch.thermal_units import ThermalUnits
from hydrothermal.solvers.algorithms.minlp.valve_points.combinations import hourly_objective, is_allowed

_CANDIDATES_PER_KEPT = 30
"""The dispatches enumerated for each one that is kept. More give better candidates and slower moves."""
_MAX_MERIT = 1e30
"""Replaces an infinite merit, which interpolation would turn into NaN."""
_PENALTY_FACTOR = 1e3
"""A violation costs this many times the largest cost of a unit in a period, so that feasibility comes first."""
_LIMIT_TOLERANCE = 1e-9
"""As a share of the peak. It lies above rounding and below the verifier's tolerance."""
_BALANCE_FACTOR = 10
"""The balance sums the rounding of many outputs, so its tolerance is this many times that of a limit."""
_MAX_REGRET = 1e12
"""Caps the regret of a forbidden output, so that every unit keeps a nonzero probability of being drawn."""


class GroupRedispatch:
    """The moves of the search.

    `merit` is a reduced cost by period, grid and point: how much more than its optimum a unit's trajectory costs in the
    Lagrangian relaxation if it must pass through that point.
    """

    def __init__(self, thermal: ThermalUnits, merit: Array, rng: np.random.Generator) -> None:
        self.thermal, self.system, self.rng = thermal, thermal.system, rng
        self.merit = np.minimum(merit, _MAX_MERIT)
        finite = thermal.grids.cost[np.isfinite(thermal.grids.cost)]
        self._penalty = _PENALTY_FACTOR * (float(np.abs(finite).max()) or 1.0)
        self._tolerance = _LIMIT_TOLERANCE * self.system.scale.peak

    def _costs(self, unit: int, outputs: Array) -> Array:
        """Return the costs of outputs shaped (period, option), with a penalty outside the unit's range or in a zone."""
        thermal, flat = self.thermal, outputs.ravel()
        inside = (outputs >= thermal.low[unit, :, None] - self._tolerance) & (
            outputs <= thermal.high[unit, :, None] + self._tolerance
        )
        if unit in self.system.zones.power_bands:
            sides = [
                is_allowed(self.system, unit, flat + shift, -np.inf, np.inf)
                for shift in (-self._tolerance, self._tolerance)
            ]
            inside &= (sides[0] | sides[1] | np.isin(flat, self.system.zones.power_bands[unit])).reshape(outputs.shape)
        hourly = hourly_objective(self.system, unit, flat).reshape(outputs.shape)
        return hourly * self.system.hours[:, None] + self._penalty * ~inside

    def _unbalanced(self, power: Array) -> Array:
        return self._penalty * (np.abs(self.thermal.shortfall(power)) > _BALANCE_FACTOR * self._tolerance)

    def value(self, power: Array) -> float:
        """Return the objective, plus a large penalty if the schedule is infeasible."""
        costs = sum(self._costs(unit, row[:, None]).sum() for unit, row in enumerate(power))
        return float(costs + self._unbalanced(power).sum())

    def _merit(self, unit: int, outputs: Array) -> Array:
        kind = self.thermal.kind[unit]
        points = self.thermal.grids.outputs[kind]
        place = np.interp(outputs, points, np.arange(len(points)))
        below = place.astype(int)
        sides = (
            np.take_along_axis(self.merit[:, kind], np.minimum(below + k, len(points) - 1), axis=1) for k in (0, 1)
        )
        return next(sides) * (1 - (place - below)) + next(sides) * (place - below)

    def regret(self, power: Array) -> Array:
        """Return the sum of the merits along each unit's trajectory."""
        return np.array(
            [np.minimum(self._merit(unit, row[:, None]), _MAX_REGRET).sum() for unit, row in enumerate(power)]
        )

    def _options(self, unit: int, power: Array, count: int, noise: float) -> tuple[Array, Array]:
        """Return a unit's most promising outputs in each period, and their merits. The present output is the first."""
        thermal, present = self.thermal, power[unit]
        before, after = np.r_[present[0], present[:-1]], np.r_[present[1:], present[-1]]
        rise, fall = thermal.rise[unit], thermal.fall[unit]
        near = np.array([present, before + rise, before - fall, after - np.roll(rise, -1), after + np.roll(fall, -1)]).T
        points = np.unique(thermal.grids.outputs[thermal.kind[unit]])
        outputs = np.c_[np.clip(near, points[0], points[-1]), np.tile(points, (len(present), 1))]
        merit = self._merit(unit, outputs) + noise * self.rng.gumbel(size=outputs.shape)
        repeated = np.tril(np.abs(outputs[:, :, None] - outputs[:, None, : near.shape[1]]) < self._tolerance, -1).any(
            axis=2
        )
        order = np.argsort(np.where(repeated, np.inf, merit)[:, 1:], axis=1)[:, : count - 1] + 1
        order = np.c_[np.zeros(len(present), int), order]
        return np.take_along_axis(outputs, order, axis=1), np.take_along_axis(merit, order, axis=1)

    def _dispatches(self, power: Array, units: list[int], kept: int, noise: float) -> Array:
        """Return candidate dispatches shaped (unit, period, dispatch). The first is the present one."""
        thermal, system, periods = self.thermal, self.system, np.arange(self.system.periods)[:, None]
        count = int((_CANDIDATES_PER_KEPT * kept / len(units)) ** (1 / (len(units) - 1))) + 1
        options = [self._options(unit, power, count, noise) for unit in units]
        present, shares, short = power[units][..., None], thermal.delivered(power)[units], thermal.shortfall(power)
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
                loss_gradient = np.tensordot(block, change, axes=1)
                slope = shares[last, :, None] - 2 * loss_gradient[last]
                outputs[last] += roots(-block[last, last], slope, surplus - (change * loss_gradient).sum(axis=0))[0]
            merit = sum(options[i][1][:, pick] for i, pick in zip(others, picks)) + self._merit(unit, outputs[last])
            outside = (outputs[last] < thermal.low[unit, :, None]) | (outputs[last] > thermal.high[unit, :, None])
            found.append(outputs)
            merits.append(np.where(outside, np.inf, merit))
        merit = np.concatenate(merits, axis=1)
        best = np.argpartition(merit, min(kept, merit.shape[1] - 1), axis=1)[:, :kept]
        return np.concatenate([present, np.concatenate(found, axis=2)[:, periods, best]], axis=2)

    def moved(self, power: Array, units: list[int], kept: int, noise: float, perturbation: float = 0.0) -> Array:
        """Return the best schedule among `kept` dispatches per period.

        `perturbation` is the standard deviation of noise on the costs, with which the result may be worse than `power`.
        """
        outputs = self._dispatches(power, units, kept, noise)
        cost = np.sum([self._costs(unit, candidates) for unit, candidates in zip(units, outputs)], axis=0)
        cost[:, 0] += self._unbalanced(power)
        if perturbation:
            cost += perturbation * self.rng.normal(size=cost.shape)
        rise, fall = (limit[units] + self._tolerance for limit in (self.thermal.rise, self.thermal.fall))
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
