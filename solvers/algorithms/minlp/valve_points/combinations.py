"""A cost table for several valve-point units, by dynamic programming over the candidate outputs of each."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.system.objectives import thermal_rate

_BUCKETS = 4000
"""The intervals of total output, each of which keeps one combination. More are slower and lose fewer."""
_MAX_VALVE_POINTS = 400
"""A unit with more valve points than this has them sampled evenly, which limits the work of adding it to a table."""
_LOSS_FACTOR, _EXPORT_FACTOR = 1.5, 3.0
"""The largest output searched, in peak demands, without and with units that consume. No bound depends on these."""


class Combinations(NamedTuple):
    """Outputs shaped (combination, unit), with the power that they deliver and their weighted hourly objective."""

    outputs: Array
    total: Array
    cost: Array

    @staticmethod
    def empty() -> "Combinations":
        return Combinations(np.zeros((1, 0)), np.zeros(1), np.zeros(1))

    def joined(self, points: Array, costs: Array, share: float, most: float, price: float) -> "Combinations":
        """Add a unit. Of the combinations that deliver nearly the same power, the best at `price` is kept."""
        total, cost = (self.total[:, None] + share * points).ravel(), (self.cost[:, None] + costs).ravel()
        bucket = np.floor(total / most * _BUCKETS)
        order = np.lexsort((cost - price * total, bucket))
        kept = order[np.r_[True, np.diff(bucket[order]) > 0]]
        kept = kept[(total[kept] <= most) | (kept == kept[0])]
        earlier, added = np.divmod(kept, len(points))
        return Combinations(np.column_stack([self.outputs[earlier], points[added]]), total[kept], cost[kept])


def is_allowed(system: System, unit: int, outputs: Array, low: float, high: float) -> Array:
    """Mark the outputs that lie between the limits and outside the unit's zones."""
    bands = np.array(system.zones.power_bands.get(unit, [(low, high)]))
    return ((outputs >= bands[:, :1]) & (outputs <= bands[:, 1:])).any(axis=0) & (outputs >= low) & (outputs <= high)


def candidate_outputs(system: System, unit: int, low: float, high: float) -> Array:
    """Return a unit's valve points and the ends of its bands, between two finite limits."""
    first, spacing = system.p_min[unit, 0], np.pi / system.valves.frequency[unit, 0]
    valve_points = first + spacing * np.unique(np.linspace(0, (high - first) // spacing, _MAX_VALVE_POINTS).round())
    points = np.r_[valve_points, low, high, np.ravel(system.zones.power_bands.get(unit, []))]
    return np.unique(points[is_allowed(system, unit, points, low, high)])


def hourly_objective(system: System, unit: int, outputs: Array) -> Array:
    """Return the weighted objective per hour of one thermal unit at each output."""
    thermal, rows = outputs[None], slice(unit, unit + 1)
    weights = {name: weight for name, weight in system.weights.items() if name in system.objectives.curves}
    return sum((w * thermal_rate(system, name, thermal, rows)[0] for name, w in weights.items()), 0 * outputs)


def max_useful_output(system: System) -> float:
    """Return an output beyond what any unit needs: the peak, with a margin for losses and exports."""
    return (_LOSS_FACTOR if (system.p_min >= 0).all() else _EXPORT_FACTOR) * system.scale.peak


def combinations(system: System, units: Array, price: float) -> Combinations:
    table, most = Combinations.empty(), max_useful_output(system)
    for unit in units.tolist():
        low = system.zones.power_bands[unit][0][0] if unit in system.zones.power_bands else system.p_min[unit, 0]
        points = candidate_outputs(system, unit, low, min(system.p_max[unit, 0], max(most, low)))
        table = table.joined(points, hourly_objective(system, unit, points), 1.0, most, price)
    return table
