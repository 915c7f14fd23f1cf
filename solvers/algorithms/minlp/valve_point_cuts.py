"""Lagrangian cuts on the water that the reservoirs need to complement each combination of valve points.

The LP relaxation mixes two combinations of valve points in a period, and lets the reservoirs supply their mean. In a
real schedule the hydro output varies with the combination, which costs water on a concave surface. So each period gets
a weight per combination. At any prices on head and discharge, the value of the water used is at least the weighted sum
of the minimum that each combination needs. The prices are the surfaces' slopes at the point that is to be cut off.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from pyscipopt import Expr, quicksum

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.ranges import Range
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP
from hydrothermal.solvers.backends.scip import SCIP_SCALE, Cut, Search

_MAX_COMBINATIONS, _MAX_WEIGHTS = 200, 10_000
"""The limits per period and in all. Each combination adds a column to every LP that SCIP solves."""
_PRICE_RANGE = 0.25
"""How far the reservoirs' marginal cost may move within a cut, relative to its value at the separated point."""
_RATIOS = 1 + _PRICE_RANGE * np.linspace(-1, 1, 81)
"""The multipliers of the power balance that are tried. Each gives a valid cut, so more only make it deeper."""
_MIN_VIOLATION = 3e-5
"""The least violation for which a cut is added, as a share of the peak. It trades the bound against LP size."""
_MAX_OFFSET = 0.501
"""A unit lies within half a lobe of its nearest valve point. The excess allows for rounding."""
_BEYOND_LIMIT = 1e-6
"""In lobes, how far above its upper limit a valve point must lie to get a row. Less is within SCIP's tolerance."""
_ACTIVE_TOLERANCE = 1e-6
"""A head or discharge within this share of its range from a limit is on it, to SCIP's tolerance."""
_MIN_WEIGHT = 1e-6
"""Keeps the division finite where a plant clips in every combination that has weight."""
_CUT_SCALE = 10 * SCIP_SCALE
"""Scales a cut so that one violated by `_MIN_VIOLATION` lies well beyond SCIP's feasibility tolerance."""


class State(NamedTuple):
    """The state of a reservoir in one period, as SCIP expressions."""

    whole: list[Expr]
    """Head and discharge."""
    while_producing: list[Expr]
    """The same, but zero while the plant clips."""
    producing: Expr | None
    """The binary that is 1 while the plant produces, or None if it cannot clip."""


def applies(nlp: FixedChoiceNLP, points: Range) -> bool:
    """Say whether only valve-point units and surfaces meet the demand, in few enough combinations.

    `points` is the range of the valve-point numbers by unit and period.
    """
    system, case, counts = nlp.system, nlp.system.case, points.high - points.low + 1
    if (
        system.losses.B is not None
        or system.production.planes
        or case.hydro
        or any(farm.curtailable for farm in case.wind)
    ):
        return False
    if not (case.reservoir and 0 < len(nlp.valve_units) == len(case.thermal)):
        return False
    combinations = counts.prod(axis=0)
    return bool(combinations.max() <= _MAX_COMBINATIONS and combinations.sum() <= _MAX_WEIGHTS)


class PeriodWeights(NamedTuple):
    weights: list[Expr]
    hydro_demand: Array
    """By weight, what the reservoirs must supply if every unit is on its valve point."""
    setting: Array
    """By weight, which of the disjunctive plants produce, as the digits of a binary number."""


class ValvePointCuts:
    """The separator. A combination also says whether the `disjunctive` plants, the two likeliest to clip, produce."""

    def __init__(
        self, nlp: FixedChoiceNLP, states: list[list[State]], water: ranges.WaterRanges, power: Range, points: Range
    ) -> None:
        self.nlp, self.system, self.states, self.water, self.power = nlp, nlp.system, states, water, power
        self.points, middle = points, (water.head.low + water.head.high) / 2
        self.clips = np.array([plant[0].producing is not None for plant in states])
        lowest_output = ranges.surface_range(
            self.system.production.surface, Range(middle, middle), water.discharge
        ).low.mean(axis=1)
        self.disjunctive = [i for i in np.argsort(lowest_output).tolist() if self.clips[i] and lowest_output[i] < 0][:2]

    def add_to(self, search: Search) -> None:
        nlp, every = self.nlp, range(self.system.periods)
        self.periods = [self._add_weights(search, t) for t in every]
        watched = []
        for t, period in enumerate(self.periods):
            period_states = [states[t] for states in self.states]
            priced = [
                one.while_producing if i in self.disjunctive else one.whole for i, one in enumerate(period_states)
            ]
            above, below = (
                quicksum(width * search.x[column] for width, column in zip(nlp.spacing[:, 0].tolist(), side[:, t]))
                for side in (nlp.above, nlp.below)
            )
            offset_term = (_PRICE_RANGE + 1) * above + (_PRICE_RANGE - 1) * below
            watched.append([*(value for pair in priced for value in pair), offset_term, *period.weights])
        search.separate(watched, self.cuts)

    def _add_weights(self, search: Search, t: int) -> PeriodWeights:
        """Add a weight for each possible combination in period `t`, and the rows that link them to the model."""
        nlp, system, scip = self.nlp, self.system, search.scip
        spans = (range(int(low), int(high) + 1) for low, high in np.array(self.points)[..., t].T)
        choices = np.array(list(product(*[(0, 1)] * len(self.disjunctive), *spans)))
        settings, numbers = np.split(choices, [len(self.disjunctive)], axis=1)
        outputs = system.p_min[nlp.valve_units, t] + nlp.spacing[:, 0] * numbers
        hydro_demand = system.demand[t] - system.p_max[system.wind, t].sum() - outputs.sum(axis=1)
        least, most = (side[system.reservoir, t].sum() for side in self.power)
        possible = np.abs(hydro_demand - np.clip(hydro_demand, least, most)) <= _MAX_OFFSET * nlp.spacing.sum()
        possible[0] |= not possible.any()
        settings, numbers, outputs = settings[possible], numbers[possible], outputs[possible]
        weights = [scip.addVar(ub=1) for _ in numbers]

        def mean(values: Array) -> Expr:
            return quicksum(value * weight for value, weight in zip(values.tolist(), weights) if value)

        scip.addCons(quicksum(weights) == 1)
        for i, setting in zip(self.disjunctive, settings.T):
            scip.addCons(mean(setting) - self.states[i][t].producing == 0)
        for row, unit in enumerate(nlp.valve_units):
            number, above, below = (search.x[columns[row, t]] for columns in (nlp.valve, nlp.above, nlp.below))
            width, column = float(nlp.spacing[row, 0]), nlp.power[unit, t]
            scip.addCons(mean(numbers[:, row]) - number == 0)
            if (beyond := (outputs[:, row] - self.power.high[unit, t]) / width).max() > _BEYOND_LIMIT:
                scip.addCons((mean(np.where(beyond > _BEYOND_LIMIT, beyond, 0.0)) - below) * SCIP_SCALE <= 0)
            if column in search.squares and len(nlp.valve_units) > 1:
                at, step = nlp.scaled(outputs[:, row], column), width / float(nlp.sizes[column])
                tangent = mean(at**2) + 2 * step * (float(at.min()) * above - float(at.max()) * below)
                scip.addCons((tangent - search.squares[column]) * SCIP_SCALE <= 0)
        return PeriodWeights(weights, hydro_demand[possible], settings @ 2 ** np.arange(len(self.disjunctive)))

    def _prices(self, state: Array) -> Array:
        """Return prices in MW by (head or discharge, reservoir, period), shifted to keep a plant at an active limit."""
        v2, q2, vq, v, q, _ = self.system.production.surface
        low, high = np.array([self.water.head, self.water.discharge]).swapaxes(0, 1)
        head, flow = state = np.clip(state, low, high)
        slopes, near = (
            np.array([2 * v2 * head + vq * flow + v, 2 * q2 * flow + vq * head + q]),
            _ACTIVE_TOLERANCE * (high - low),
        )
        return slopes + _PRICE_RANGE * np.abs(slopes) * (1.0 * (state < low + near) - (state > high - near))

    def _lagrangian_minimum(self, i: int, prices: Array) -> Array:
        """Minimise a plant's priced water less each ratio times its surface. Rows are ratio 0, then `_RATIOS`."""
        terms = (
            -self.system.production.surface[:, i, None] * np.r_[0.0, _RATIOS][:, None] * np.ones(self.system.periods)
        )
        terms[3:5] += prices[:, None]
        head, flow = (Range(side.low[i], side.high[i]) for side in (self.water.head, self.water.discharge))
        bands = [np.clip(np.reshape(band, (2, -1)), *flow) for band in self.system.zones.discharge_bands.get(i, [flow])]
        return np.min([ranges.surface_range(terms, head, Range(*band)).low for band in bands], axis=0)

    def cuts(self, values: list[Array]) -> list[Cut]:
        """Return the violated cuts, given the values of the watched expressions by period."""
        count = len(self.states)
        state = np.array([entry[: 2 * count].reshape(count, 2) for entry in values]).T
        for digit, i in enumerate(self.disjunctive):
            share = [entry[2 * count + 1 :] @ (p.setting >> digit & 1) for entry, p in zip(values, self.periods)]
            state[:, i] /= np.maximum(share, _MIN_WEIGHT)
        prices = self._prices(state)
        minima = [self._lagrangian_minimum(i, prices[:, i]) for i in range(count)]
        least = np.zeros((2 ** len(self.disjunctive), len(_RATIOS), self.system.periods))
        for i, entry in enumerate(minima):
            if i in self.disjunctive:
                least[np.arange(len(least)) >> self.disjunctive.index(i) & 1 == 1] += entry[1:]
            else:
                least += np.minimum(entry[1:], entry[0]) if self.clips[i] else entry[1:]
        found, scale = [], _CUT_SCALE / self.system.scale.peak
        for t, (entry, period) in enumerate(zip(values, self.periods)):
            needs = (least[period.setting, :, t] + period.hydro_demand[:, None] * _RATIOS).max(axis=1)
            factors = np.r_[prices[:, :, t].T.ravel(), 1.0, needs.min() - needs]
            if factors @ entry < needs.min() - _MIN_VIOLATION * self.system.scale.peak:
                found.append(Cut(t, factors * scale, needs.min() * scale))
        return found
