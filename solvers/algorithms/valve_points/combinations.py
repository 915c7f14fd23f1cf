"""One cost table for several valve-point units, by dynamic programming over the outputs at which each can rest."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.system.objectives import thermal_rate

_BUCKETS = 4000


class Combinations(NamedTuple):
    """Outputs shaped (combination, unit), with the power that they deliver and their weighted hourly objective."""

    outputs: Array
    total: Array
    cost: Array

    @staticmethod
    def empty() -> "Combinations":
        return Combinations(np.zeros((1, 0)), np.zeros(1), np.zeros(1))

    def joined(self, points: Array, costs: Array, share: float, most: float, price: float) -> "Combinations":
        """With one more unit. Of combinations that deliver nearly the same, the best at this price is kept."""
        total, cost = (self.total[:, None] + share * points).ravel(), (self.cost[:, None] + costs).ravel()
        bucket = np.floor(total / most * _BUCKETS)
        order = np.lexsort((cost - price * total, bucket))
        kept = order[np.r_[True, np.diff(bucket[order]) > 0]]
        kept = kept[(total[kept] <= most) | (kept == kept[0])]
        earlier, own = np.divmod(kept, len(points))
        return Combinations(np.column_stack([self.outputs[earlier], points[own]]), total[kept], cost[kept])


def is_allowed(system: System, unit: int, outputs: Array, low: float, high: float) -> Array:
    """Where the outputs lie between the limits and outside the unit's zones."""
    bands = np.array(system.zones.power_bands.get(unit, [(low, high)]))
    return ((outputs >= bands[:, :1]) & (outputs <= bands[:, 1:])).any(axis=0) & (outputs >= low) & (outputs <= high)


def resting_outputs(system: System, unit: int, low: float, high: float) -> Array:
    """A unit's valve points, and the ends of its bands, between two finite limits."""
    first, spacing = system.p_min[unit, 0], np.pi / system.valves.frequency[unit, 0]
    valve_points = first + spacing * np.unique(np.linspace(0, (high - first) // spacing, _BUCKETS // 10).round())
    points = np.r_[valve_points, low, high, np.ravel(system.zones.power_bands.get(unit, []))]
    return np.unique(points[is_allowed(system, unit, points, low, high)])


def hourly_objective(system: System, unit: int, outputs: Array) -> Array:
    thermal, own = outputs[None], slice(unit, unit + 1)
    weights = {name: weight for name, weight in system.weights.items() if name in system.objectives.curves}
    return sum((w * thermal_rate(system, name, thermal, own)[0] for name, w in weights.items()), 0 * outputs)


def most_needed(system: System) -> float:
    """More than any unit is asked for: the peak, with room for the losses and for exports on top of the demand."""
    return (1.5 if (system.p_min >= 0).all() else 3.0) * system.scale.peak


def combinations(system: System, units: Array, price: float) -> Combinations:
    table, most = Combinations.empty(), most_needed(system)
    for unit in units.tolist():
        low = system.zones.power_bands[unit][0][0] if unit in system.zones.power_bands else system.p_min[unit, 0]
        points = resting_outputs(system, unit, low, min(system.p_max[unit, 0], max(most, low)))
        table = table.joined(points, hourly_objective(system, unit, points), 1.0, most, price)
    return table
