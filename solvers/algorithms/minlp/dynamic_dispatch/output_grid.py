"""An output grid for each unit, on which its cheapest trajectory at any prices is found by dynamic programming.

A trajectory is a unit's output in every period. The grid points are the unit's valve points, limits and zone edges,
each repeated at a step that divides its ramps. Ramps that no such step divides are rounded up, which is a relaxation.
Between two points the cost is replaced by a line that lies below it. Once an interval is chosen for each period, what
remains is a linear program of bounds and differences. Each of its vertices is a grid point plus whole ramps, and so is
a grid point again. The shortest path over the grid is therefore a lower bound on every trajectory, on or off the grid.
"""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.system.objectives import exponential
from hydrothermal.solvers.algorithms.minlp.valve_points.combinations import hourly_objective

_RELATIVE_ROUNDING = 1e-11
"""Outputs closer than this share of the largest are one grid point. It lies above the rounding of repeated steps."""
_STEP_ROUNDING = 1e-12
"""Keeps a ramp that is a whole number of steps, up to rounding, from being raised by a further step."""
_RAMPS_TRIED = 8
"""How many distinct ramps suggest candidates for the step. Any step is valid, so this only limits the work."""
_DIVISORS_TRIED = 12
"""How many divisors of each such ramp are candidates."""
_FINE_STEP_PREFERENCE = 1e-3
"""A small weight on the step's length, so that the finest wins among steps that round the ramps equally."""


class OutputGrid(NamedTuple):
    outputs: Array
    cost: Array
    """The hourly objective at each point, lowered so that the chord between two points stays below the true curve."""
    allowed: Array
    """By period and grid point."""
    rise: Array
    fall: Array
    """Per period, the largest change of output from the period before."""


def ramps(system: System, unit: int) -> tuple[Array, Array]:
    """Return the largest rise and fall into each period."""
    given = system.case.thermal[unit] if unit < system.thermal.stop else None
    up, down = (getattr(given, key, None) for key in ("ramp_up", "ramp_down"))
    return (np.inf if up is None else up) * system.hours, (np.inf if down is None else down) * system.hours


def breakpoints(system: System, unit: int, low: float, high: float) -> Array:
    """Return the valve points, zone edges and ends of a unit's range."""
    found = np.r_[low, high, np.ravel(system.zones.power_bands.get(unit, []))]
    if system.valves.amplitude[unit, 0]:
        first, spacing = system.p_min[unit, 0], np.pi / system.valves.frequency[unit, 0]
        found = np.r_[found, first + spacing * np.arange(np.ceil((low - first) / spacing), (high - first) / spacing)]
    return np.unique(found[(found >= low) & (found <= high)])


def build_grid(system: System, unit: int, low: Array, high: Array, size: int) -> OutputGrid:
    """Build a grid of about `size` points. Of the finite limits by period, it keeps the first and the widest."""
    least, most = float(low.min()), float(high.max())
    rise, fall = ramps(system, unit)
    limits = np.array([np.full(system.periods, least), np.full(system.periods, most)])
    limits[:, 0] = low[0], high[0]
    anchors = np.unique(np.r_[breakpoints(system, unit, least, most), limits[:, 0]])
    span, rounding = most - least, _RELATIVE_ROUNDING * max(abs(least), abs(most))
    step = _step(np.r_[rise[1:], fall[1:]], span, max(size // len(anchors), 1))
    rise, fall = (
        np.where(change < span, np.ceil(change / step - _STEP_ROUNDING) * step, np.inf) for change in (rise, fall)
    )
    repeats = np.arange(-np.ceil(span / step), np.ceil(span / step) + 1) * step
    outputs = np.sort((anchors[:, None] + repeats).ravel())
    outputs = outputs[(outputs >= least - rounding) & (outputs <= most + rounding)]
    outputs = outputs[np.r_[True, np.diff(outputs) > rounding]]
    outputs[np.abs(outputs - anchors[:, None]).argmin(axis=1)] = anchors
    inside = (outputs >= limits[0][:, None] - rounding) & (outputs <= limits[1][:, None] + rounding)
    # A limit within rounding of a zone's edge shares its grid point, which must stay allowed.
    bands = np.array(system.zones.power_bands.get(unit, [(least, most)]))
    allowed = inside & ((outputs >= bands[:, :1] - 2 * rounding) & (outputs <= bands[:, 1:] + 2 * rounding)).any(axis=0)
    cost = hourly_objective(system, unit, outputs) - _chord_error(system, unit, outputs)
    return OutputGrid(outputs, cost, allowed, rise + 4 * rounding, fall + 4 * rounding)


def _step(changes: Array, span: float, most_steps: int) -> float:
    """Of the steps that divide the span into about `most_steps`, return the one that rounds the ramps up least."""
    finest = span / most_steps or 1.0
    changes = np.unique(changes[(changes > 0) & (changes < span)])
    if not len(changes):
        return finest
    steps = np.r_[
        finest,
        (
            changes[:_RAMPS_TRIED, None]
            / np.maximum(np.floor(changes[:_RAMPS_TRIED, None] / finest) - np.arange(_DIVISORS_TRIED), 1)
        ).ravel(),
    ]
    steps = steps[steps >= finest / 2]
    rounded = (np.ceil(changes / steps[:, None] - _STEP_ROUNDING) * steps[:, None] - changes).mean(axis=1)
    return float(steps[np.argmin(rounded + _FINE_STEP_PREFERENCE * steps)])


def _chord_error(system: System, unit: int, outputs: Array) -> Array:
    """Return, for each point, the most by which the objective lies below the chord of either interval beside it.

    That is its second divided difference times a quarter of the squared width. The curvature of a valve term is concave
    in the output, so the term contributes at least two thirds of its curvature at the flatter end plus a third of that
    at the other.
    """
    weights, left, right = system.weights, outputs[:-1], outputs[1:]
    curvature = np.full(
        len(left),
        sum(
            w * system.objectives.curves[name][0, unit, 0]
            for name, w in weights.items()
            if name in system.objectives.curves
        ),
    )
    for name in weights.keys() & system.objectives.exponentials.keys():
        amplitude, rate = (float(values[unit, 0]) for values in system.objectives.exponentials[name])
        ends = exponential(np.array(amplitude), np.array(rate), np.array([left, right]))
        curvature = curvature + weights[name] * rate**2 / 2 * ends.max(axis=0)
    amplitude, frequency = system.valves.amplitude[unit, 0], system.valves.frequency[unit, 0]
    sines = np.sort(np.abs(np.sin(frequency * (np.array([left, right]) - system.p_min[unit, 0]))), axis=0)
    curvature = curvature - weights.get("cost", 0.0) * amplitude * frequency**2 * (2 * sines[0] + sines[1]) / 6
    error = np.maximum(curvature, 0.0) * (right - left) ** 2 / 4
    return np.maximum(np.r_[error, 0.0], np.r_[0.0, error])


class OutputGrids:
    """Several grids in arrays shaped (period, grid, point). Shorter grids are padded with forbidden points."""

    def __init__(self, each: list[OutputGrid], hours: Array) -> None:
        self._each, self._hours = each, hours
        count = max(len(one.outputs) for one in each)
        self.outputs = np.array([np.pad(one.outputs, (0, count - len(one.outputs)), "edge") for one in each])
        self.cost = np.full((len(hours), len(each), count), np.inf)
        for i, one in enumerate(each):
            self.cost[:, i, : len(one.cost)] = np.where(one.allowed, hours[:, None] * one.cost, np.inf)
        windows: dict[bytes, tuple[_RangeMinimum, _RangeMinimum]] = {}
        self._steps = []
        for t in range(1, len(hours)):
            rise, fall = np.array([(one.rise[t], one.fall[t]) for one in each]).T
            if (key := np.r_[rise, fall].tobytes()) not in windows:
                windows[key] = _RangeMinimum(self.outputs, rise, fall), _RangeMinimum(self.outputs, fall, rise)
            self._steps.append(windows[key])

    def repeated(self, which: Array) -> "OutputGrids":
        return OutputGrids([self._each[i] for i in which], self._hours)

    def links(self) -> list[Array]:
        """Return for each transition, by grid, point and previous point, 1 where the ramps allow it and 0 elsewhere."""
        points, before = np.arange(self.outputs.shape[1]), {id(one): one for one, _ in self._steps}
        known = {
            key: 1.0 * ((points >= one.first[..., None]) & (points <= one.last[..., None]))
            for key, one in before.items()
        }
        return [known[id(one)] for one, _ in self._steps]

    def forward(self, cost: Array) -> Array:
        """Return the least cost of a trajectory up to and including each point."""
        reached = cost.copy()
        for t, (before, _) in enumerate(self._steps, 1):
            reached[t] += before.least(reached[t - 1])
        return reached

    def backward(self, cost: Array) -> Array:
        """Return the least cost of the rest of a trajectory after each point."""
        rest = np.zeros_like(cost)
        for t in reversed(range(len(self._steps))):
            rest[t] = self._steps[t][1].least(rest[t + 1] + cost[t + 1])
        return rest

    def cheapest(self, cost: Array) -> tuple[Array, Array]:
        """Return the cost of each grid's cheapest trajectory, and its points shaped (period, grid)."""
        reached, every, points = self.forward(cost), np.arange(cost.shape[1]), np.arange(cost.shape[2])
        path = np.empty(cost.shape[:2], int)
        path[-1] = reached[-1].argmin(axis=1)
        for t in reversed(range(len(self._steps))):
            before = self._steps[t][0]
            first, last = before.first[every, path[t + 1], None], before.last[every, path[t + 1], None]
            path[t] = np.where((points >= first) & (points <= last), reached[t], np.inf).argmin(axis=1)
        return reached[-1, every, path[-1]], path


class _RangeMinimum:
    """Range-minimum queries, by a sparse table, over the outputs from `below` under each point to `above` over it."""

    def __init__(self, outputs: Array, below: Array, above: Array) -> None:
        self.first = np.array([np.searchsorted(row, row - reach) for row, reach in zip(outputs, below)])
        self.last = np.array([np.searchsorted(row, row + reach, "right") - 1 for row, reach in zip(outputs, above)])
        level = np.log2(self.last - self.first + 1).astype(int)
        self._table = np.full((level.max() + 1, outputs.size), np.inf)
        start = level * outputs.size + np.arange(len(outputs))[:, None] * outputs.shape[1]
        self._left, self._right = start + self.first, start + self.last + 1 - 2**level

    def least(self, values: Array) -> Array:
        table = self._table
        table[0] = values.ravel()
        for level in range(1, len(table)):
            half = 1 << (level - 1)
            np.minimum(table[level - 1, :-half], table[level - 1, half:], out=table[level, :-half])
        return np.minimum(table.take(self._left), table.take(self._right))
