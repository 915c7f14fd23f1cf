"""One cost table for all valve-point units together, by dynamic programming over the outputs at which each can rest."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models import physics
from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System

_BUCKETS = 4000


class Combinations(NamedTuple):
    """Outputs shaped (combination, unit), with their sum and their weighted hourly objective."""

    outputs: Array
    total: Array
    cost: Array


def resting_outputs(system: System, unit: int, most: float) -> Array:
    """A unit's valve points and the ends of its bands, up to `most`."""
    low, high = system.p_min[unit, 0], system.p_max[unit, 0]
    bands = np.array(system.power_bands.get(unit, [(low, high)]))
    spacing = np.pi / system.valve_frequency[unit, 0]
    top = min(high, max(most, low))
    points = np.r_[low + spacing * np.unique(np.linspace(0, (top - low) // spacing, _BUCKETS).round()), bands.ravel()]
    allowed = ((points >= bands[:, :1]) & (points <= bands[:, 1:])).any(axis=0)
    return np.unique(points[allowed & (points <= top)])


def hourly_objective(system: System, unit: int, outputs: Array) -> Array:
    thermal = np.broadcast_to(outputs, (system.thermal.stop, len(outputs)))
    weights = {name: weight for name, weight in system.weights.items() if name in system.curves}
    return sum((w * physics.thermal_rate(system, name, thermal)[unit] for name, w in weights.items()), 0 * outputs)


def combinations(system: System, units: Array) -> Combinations:
    """Of those with nearly the same sum, only the cheapest is kept."""
    most = 1.5 * float(np.abs(system.demand).max()) + 1.0
    outputs, cost = np.zeros((1, 0)), np.zeros(1)
    for unit in units.tolist():
        points = resting_outputs(system, unit, most)
        total = (outputs.sum(axis=1)[:, None] + points).ravel()
        joint = (cost[:, None] + hourly_objective(system, unit, points)).ravel()
        bucket = np.floor(total / most * _BUCKETS)
        order = np.lexsort((joint, bucket))
        kept = order[np.unique(bucket[order], return_index=True)[1]]
        kept = kept[(total[kept] <= most) | (kept == kept[0])]
        outputs, cost = np.column_stack([outputs[kept // len(points)], points[kept % len(points)]]), joint[kept]
    return Combinations(outputs, outputs.sum(axis=1), cost)
