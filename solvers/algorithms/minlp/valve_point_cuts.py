"""Cuts that charge the reservoirs for following the steps of the valve points.

A relaxation mixes two combinations of valve points in a period, and lets the reservoirs supply their mean. In truth the
reservoirs swing with the combination, and a concave surface makes that cost water. So each period gets a weight per
combination. At any prices on head and discharge, the water used is at least the weighted least that each combination
needs. The prices are the surfaces' slopes at the point that is to be cut off.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import quicksum

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.ranges import Range
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP
from hydrothermal.solvers.backends.scip import STRETCH, Cut, Search

_MOST_COMBINATIONS, _MOST_WEIGHTS = 200, 10_000
_SWING = 0.25
"""How far, as a share, the reservoirs' marginal cost may move within a cut."""
_RATIOS = 1 + _SWING * np.linspace(-1, 1, 81)
_WORTH = 3e-5
"""As a share of the peak, the least that a cut must take away."""


class State(NamedTuple):
    """A reservoir in one period, as SCIP expressions."""

    whole: list[Any]
    """Head and discharge."""
    while_producing: list[Any]
    """The same, but zero while the plant clips."""
    producing: Any
    """None if it cannot clip."""


def applies(nlp: FixedChoiceNLP, points: Range) -> bool:
    """Only valve-point units and surfaces may meet the demand. `points` are the valve numbers by unit and period."""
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
    return bool(combinations.max() <= _MOST_COMBINATIONS and combinations.sum() <= _MOST_WEIGHTS)


class Period(NamedTuple):
    weights: list[Any]
    rest: Array
    """By weight, what the reservoirs must supply if every unit is on its valve point."""
    setting: Array
    """By weight, which of the switched plants produce, as the digits of a binary number."""


class Swings:
    """The two plants that are likeliest to clip are `switched`: a combination also says whether they do."""

    def __init__(
        self, nlp: FixedChoiceNLP, states: list[list[State]], water: ranges.WaterRanges, power: Range, points: Range
    ) -> None:
        self.nlp, self.system, self.states, self.water, self.power = nlp, nlp.system, states, water, power
        self.points, middle = points, (water.head.low + water.head.high) / 2
        self.clips = np.array([own[0].producing is not None for own in states])
        depth = ranges.surface_range(self.system.production.surface, Range(middle, middle), water.discharge).low.mean(
            axis=1
        )
        self.switched = [i for i in np.argsort(depth).tolist() if self.clips[i] and depth[i] < 0][:2]

    def add_to(self, search: Search) -> None:
        nlp, every = self.nlp, range(self.system.periods)
        self.periods = [self._weighted(search, t) for t in every]
        watched = []
        for t, period in enumerate(self.periods):
            own = [states[t] for states in self.states]
            priced = [one.while_producing if i in self.switched else one.whole for i, one in enumerate(own)]
            above, below = (
                quicksum(width * search.x[column] for width, column in zip(nlp.spacing[:, 0].tolist(), side[:, t]))
                for side in (nlp.above, nlp.below)
            )
            drift = (_SWING + 1) * above + (_SWING - 1) * below
            watched.append([*(value for pair in priced for value in pair), drift, *period.weights])
        search.separate(watched, self.cuts)

    def _weighted(self, search: Search, t: int) -> Period:
        nlp, system, scip = self.nlp, self.system, search.scip
        spans = (range(int(low), int(high) + 1) for low, high in np.array(self.points)[..., t].T)
        choices = np.array(list(product(*[(0, 1)] * len(self.switched), *spans)))
        settings, numbers = np.split(choices, [len(self.switched)], axis=1)
        outputs = system.p_min[nlp.valve_units, t] + nlp.spacing[:, 0] * numbers
        rest = system.demand[t] - system.p_max[system.wind, t].sum() - outputs.sum(axis=1)
        least, most = (side[system.reservoir, t].sum() for side in self.power)
        possible = np.abs(rest - np.clip(rest, least, most)) <= 0.501 * nlp.spacing.sum()
        possible[0] |= not possible.any()
        settings, numbers, outputs = settings[possible], numbers[possible], outputs[possible]
        weights = [scip.addVar(ub=1) for _ in numbers]

        def mean(values: Array) -> Any:
            return quicksum(value * weight for value, weight in zip(values.tolist(), weights) if value)

        scip.addCons(quicksum(weights) == 1)
        for i, setting in zip(self.switched, settings.T):
            scip.addCons(mean(setting) - self.states[i][t].producing == 0)
        for row, unit in enumerate(nlp.valve_units):
            number, above, below = (search.x[columns[row, t]] for columns in (nlp.valve, nlp.above, nlp.below))
            width, column = float(nlp.spacing[row, 0]), nlp.power[unit, t]
            scip.addCons(mean(numbers[:, row]) - number == 0)
            if (beyond := (outputs[:, row] - self.power.high[unit, t]) / width).max() > 1e-6:
                scip.addCons((mean(np.where(beyond > 1e-6, beyond, 0.0)) - below) * STRETCH <= 0)
            if column in search.squares and len(nlp.valve_units) > 1:
                at, step = nlp.scaled(outputs[:, row], column), width / float(nlp.sizes[column])
                tangent = mean(at**2) + 2 * step * (float(at.min()) * above - float(at.max()) * below)
                scip.addCons((tangent - search.squares[column]) * STRETCH <= 0)
        return Period(weights, rest[possible], settings @ 2 ** np.arange(len(self.switched)))

    def _prices(self, state: Array) -> Array:
        """In MW, shaped like the state: (head or discharge, reservoir, period). A plant at a limit is kept there."""
        v2, q2, vq, v, q, _ = self.system.production.surface
        low, high = np.array([self.water.head, self.water.discharge]).swapaxes(0, 1)
        head, flow = state = np.clip(state, low, high)
        slopes, near = np.array([2 * v2 * head + vq * flow + v, 2 * q2 * flow + vq * head + q]), 1e-6 * (high - low)
        return slopes + _SWING * np.abs(slopes) * (1.0 * (state < low + near) - (state > high - near))

    def _least(self, i: int, prices: Array) -> Array:
        """By ratio and period, the least of a plant's priced water less that multiple of its surface. Ratio 0 leads."""
        terms = (
            -self.system.production.surface[:, i, None] * np.r_[0.0, _RATIOS][:, None] * np.ones(self.system.periods)
        )
        terms[3:5] += prices[:, None]
        head, flow = (Range(side.low[i], side.high[i]) for side in (self.water.head, self.water.discharge))
        bands = [np.clip(np.reshape(band, (2, -1)), *flow) for band in self.system.zones.discharge_bands.get(i, [flow])]
        return np.min([ranges.surface_range(terms, head, Range(*band)).low for band in bands], axis=0)

    def cuts(self, values: list[Array]) -> list[Cut]:
        """`values` are those of the watched expressions, by period."""
        count = len(self.states)
        state = np.array([own[: 2 * count].reshape(count, 2) for own in values]).T
        for digit, i in enumerate(self.switched):
            share = [own[2 * count + 1 :] @ (p.setting >> digit & 1) for own, p in zip(values, self.periods)]
            state[:, i] /= np.maximum(share, 1e-6)
        prices = self._prices(state)
        each = [self._least(i, prices[:, i]) for i in range(count)]
        least = np.zeros((2 ** len(self.switched), len(_RATIOS), self.system.periods))
        for i, own in enumerate(each):
            if i in self.switched:
                least[np.arange(len(least)) >> self.switched.index(i) & 1 == 1] += own[1:]
            else:
                least += np.minimum(own[1:], own[0]) if self.clips[i] else own[1:]
        found, scale = [], 10 * STRETCH / self.system.scale.peak
        for t, (own, period) in enumerate(zip(values, self.periods)):
            needs = (least[period.setting, :, t] + period.rest[:, None] * _RATIOS).max(axis=1)
            factors = np.r_[prices[:, :, t].T.ravel(), 1.0, needs.min() - needs]
            if factors @ own < needs.min() - _WORTH * self.system.scale.peak:
                found.append(Cut(t, factors * scale, needs.min() * scale))
        return found
