"""A finite set of outputs for each unit, on which its cheapest day at any prices is found exactly.

The rungs are the unit's valve points, limits and zone edges, each repeated at a step that divides its ramps. Ramps that
no such step divides are rounded up, which only relaxes. Between two rungs the cost is replaced by a line that lies
below it. Once an interval is chosen for each period, what is left is a linear program of bounds and differences, and
each of its vertices is a rung plus whole ramps, so a rung again. The shortest path over the rungs is therefore a true
lower bound on every day, on or off the rungs.
"""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.system.objectives import exponential
from hydrothermal.solvers.algorithms.valve_points.combinations import hourly_objective


class Ladder(NamedTuple):
    outputs: Array
    cost: Array
    """The hourly objective at each rung, lowered so that the line between two rungs stays below the true one."""
    allowed: Array
    """By period and rung."""
    rise: Array
    fall: Array
    """Per period, the most by which the output may change on the way into it."""


def ramps(system: System, unit: int) -> tuple[Array, Array]:
    """The greatest rise and fall into each period."""
    given = system.case.thermal[unit] if unit < system.thermal.stop else None
    up, down = (getattr(given, key, None) for key in ("ramp_up", "ramp_down"))
    return (np.inf if up is None else up) * system.hours, (np.inf if down is None else down) * system.hours


def corners(system: System, unit: int, low: float, high: float) -> Array:
    """The valve points, zone edges and ends of a unit's range."""
    found = np.r_[low, high, np.ravel(system.zones.power_bands.get(unit, []))]
    if system.valves.amplitude[unit, 0]:
        first, spacing = system.p_min[unit, 0], np.pi / system.valves.frequency[unit, 0]
        found = np.r_[found, first + spacing * np.arange(np.ceil((low - first) / spacing), (high - first) / spacing)]
    return np.unique(found[(found >= low) & (found <= high)])


def ladder(system: System, unit: int, low: Array, high: Array, rungs: int) -> Ladder:
    """`low` and `high` are the unit's finite limits by period. They count only where they are the same for most."""
    least, most = float(low.min()), float(high.max())
    rise, fall = ramps(system, unit)
    limits = np.array([np.full(system.periods, least), np.full(system.periods, most)])
    limits[:, 0] = low[0], high[0]
    anchors = np.unique(np.r_[corners(system, unit, least, most), limits[:, 0]])
    span, hair = most - least, 1e-11 * max(abs(least), abs(most))
    step = _step(np.r_[rise[1:], fall[1:]], span, max(rungs // len(anchors), 1))
    rise, fall = (np.where(change < span, np.ceil(change / step - 1e-12) * step, np.inf) for change in (rise, fall))
    repeats = np.arange(-np.ceil(span / step), np.ceil(span / step) + 1) * step
    outputs = np.sort((anchors[:, None] + repeats).ravel())
    outputs = outputs[(outputs >= least - hair) & (outputs <= most + hair)]
    outputs = outputs[np.r_[True, np.diff(outputs) > hair]]
    outputs[np.abs(outputs - anchors[:, None]).argmin(axis=1)] = anchors
    inside = (outputs >= limits[0][:, None] - hair) & (outputs <= limits[1][:, None] + hair)
    # A limit within rounding of a zone's edge shares its rung, which must stay allowed.
    bands = np.array(system.zones.power_bands.get(unit, [(least, most)]))
    allowed = inside & ((outputs >= bands[:, :1] - 2 * hair) & (outputs <= bands[:, 1:] + 2 * hair)).any(axis=0)
    cost = hourly_objective(system, unit, outputs) - _sag(system, unit, outputs)
    return Ladder(outputs, cost, allowed, rise + 4 * hair, fall + 4 * hair)


def _step(changes: Array, span: float, most_steps: int) -> float:
    """Of the steps that go into the span at most so many times, the one that has to round the ramps up least."""
    finest = span / most_steps or 1.0
    changes = np.unique(changes[(changes > 0) & (changes < span)])
    if not len(changes):
        return finest
    steps = np.r_[
        finest, (changes[:8, None] / np.maximum(np.floor(changes[:8, None] / finest) - np.arange(12), 1)).ravel()
    ]
    steps = steps[steps >= finest / 2]
    rounded = (np.ceil(changes / steps[:, None] - 1e-12) * steps[:, None] - changes).mean(axis=1)
    return float(steps[np.argmin(rounded + 1e-3 * steps)])


def _sag(system: System, unit: int, outputs: Array) -> Array:
    """Per rung, the most by which the objective lies below the chord of either interval beside it.

    That is its second divided difference times a quarter of the width squared. A lobe's own curvature is concave in
    the output, so it gives at least two thirds of that at its flatter end and a third of that at the other.
    """
    weights, left, right = system.weights, outputs[:-1], outputs[1:]
    bend = np.full(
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
        bend = bend + weights[name] * rate**2 / 2 * ends.max(axis=0)
    amplitude, frequency = system.valves.amplitude[unit, 0], system.valves.frequency[unit, 0]
    sines = np.sort(np.abs(np.sin(frequency * (np.array([left, right]) - system.p_min[unit, 0]))), axis=0)
    bend = bend - weights.get("cost", 0.0) * amplitude * frequency**2 * (2 * sines[0] + sines[1]) / 6
    sag = np.maximum(bend, 0.0) * (right - left) ** 2 / 4
    return np.maximum(np.r_[sag, 0.0], np.r_[0.0, sag])


class Ladders:
    """Ladders side by side, in arrays shaped (period, ladder, rung). Forbidden rungs pad the short ones."""

    def __init__(self, each: list[Ladder], hours: Array) -> None:
        self._each, self._hours = each, hours
        count = max(len(one.outputs) for one in each)
        self.outputs = np.array([np.pad(one.outputs, (0, count - len(one.outputs)), "edge") for one in each])
        self.cost = np.full((len(hours), len(each), count), np.inf)
        for i, one in enumerate(each):
            self.cost[:, i, : len(one.cost)] = np.where(one.allowed, hours[:, None] * one.cost, np.inf)
        windows: dict[bytes, tuple[_Windows, _Windows]] = {}
        self._steps = []
        for t in range(1, len(hours)):
            rise, fall = np.array([(one.rise[t], one.fall[t]) for one in each]).T
            if (key := np.r_[rise, fall].tobytes()) not in windows:
                windows[key] = _Windows(self.outputs, rise, fall), _Windows(self.outputs, fall, rise)
            self._steps.append(windows[key])

    def repeated(self, which: Array) -> "Ladders":
        return Ladders([self._each[i] for i in which], self._hours)

    def links(self) -> list[Array]:
        """Per step, by ladder, rung and earlier rung: 1 where the ramps allow it."""
        rungs, before = np.arange(self.outputs.shape[1]), {id(one): one for one, _ in self._steps}
        known = {
            key: 1.0 * ((rungs >= one.first[..., None]) & (rungs <= one.last[..., None])) for key, one in before.items()
        }
        return [known[id(one)] for one, _ in self._steps]

    def forward(self, cost: Array) -> Array:
        """The least cost of a day up to and including each rung."""
        reached = cost.copy()
        for t, (before, _) in enumerate(self._steps, 1):
            reached[t] += before.least(reached[t - 1])
        return reached

    def backward(self, cost: Array) -> Array:
        """The least cost of the rest of a day, after each rung."""
        rest = np.zeros_like(cost)
        for t in reversed(range(len(self._steps))):
            rest[t] = self._steps[t][1].least(rest[t + 1] + cost[t + 1])
        return rest

    def cheapest(self, cost: Array) -> tuple[Array, Array]:
        """Each ladder's cheapest day: its cost, and its rungs shaped (period, ladder)."""
        reached, every, rungs = self.forward(cost), np.arange(cost.shape[1]), np.arange(cost.shape[2])
        path = np.empty(cost.shape[:2], int)
        path[-1] = reached[-1].argmin(axis=1)
        for t in reversed(range(len(self._steps))):
            before = self._steps[t][0]
            first, last = before.first[every, path[t + 1], None], before.last[every, path[t + 1], None]
            path[t] = np.where((rungs >= first) & (rungs <= last), reached[t], np.inf).argmin(axis=1)
        return reached[-1, every, path[-1]], path


class _Windows:
    """The least value among the rungs from `below` under each rung to `above` over it, by a table of doubling spans."""

    def __init__(self, outputs: Array, below: Array, above: Array) -> None:
        self.first = np.array([np.searchsorted(own, own - reach) for own, reach in zip(outputs, below)])
        self.last = np.array([np.searchsorted(own, own + reach, "right") - 1 for own, reach in zip(outputs, above)])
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
