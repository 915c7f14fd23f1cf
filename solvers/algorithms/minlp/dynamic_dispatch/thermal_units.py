"""The thermal units of a dynamic dispatch with their output grids. Identical units are aggregated."""

import numpy as np

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.system import System
from hydrothermal.models.system.losses import transmission_loss
from hydrothermal.solvers.algorithms.minlp.dynamic_dispatch.output_grid import OutputGrids, build_grid, ramps

_GRID_POINTS, _SMOOTH_GRID_POINTS = 40, 100
"""The target size of a grid, for a unit with valve points and without. More points are tighter and slower."""
_MAX_LOBES, _MAX_ENTRIES = 60, 4e6
"""Limits on a unit's lobes, and on units × periods × grid points. They cap the time and memory of a shortest path."""


def limits(system: System) -> ranges.Range:
    """Return each thermal unit's range by period. In the first period it lies within a ramp of `p_initial`."""
    low, high = (side[system.thermal].copy() for side in ranges.balanced_range(system, system.p_min, system.p_max))
    units = system.case.thermal
    initial = column(units, "p_initial", np.nan)[:, 0]
    low[:, 0] = np.fmax(low[:, 0], initial - column(units, "ramp_down")[:, 0] * system.hours[0])
    high[:, 0] = np.fmin(high[:, 0], initial + column(units, "ramp_up")[:, 0] * system.hours[0])
    return ranges.Range(low, high)


def applies(system: System) -> bool:
    """Say whether only thermal units are dispatchable, only the balance links them, and the grids are small enough."""
    case = system.case
    if case.hydro or case.reservoir or any(farm.curtailable for farm in case.wind):
        return False
    if system.periods < 2 or len(case.thermal) < 2 or not system.weights.keys() <= system.objectives.curves.keys():
        return False
    low, high = limits(system)
    if not (np.isfinite(high).all() and (low <= high).all()):
        return False
    lobes = (high.max(axis=1) - low.min(axis=1)) * system.valves.frequency[:, 0] / np.pi
    return bool(lobes.max() <= _MAX_LOBES and low.size * _SMOOTH_GRID_POINTS <= _MAX_ENTRIES)


class ThermalUnits:
    """`kind[unit]` is the index of each unit's grid, and `count[kind]` is the number of units that share that grid."""

    def __init__(self, system: System) -> None:
        self.system, self.units = system, system.thermal.stop
        self.low, self.high = limits(system)
        alike = not (system.case.losses or system.case.uncertainty)
        keys = [unit.model_copy(update={"name": ""}) if alike else unit for unit in system.case.thermal]
        kinds = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self.kind = np.array([kinds[key] for key in keys])
        _, first, self.count = np.unique(self.kind, return_index=True, return_counts=True)
        each = [
            build_grid(system, unit, self.low[unit], self.high[unit], _GRID_POINTS if valves else _SMOOTH_GRID_POINTS)
            for unit, valves in zip(first.tolist(), system.valves.amplitude[first, 0])
        ]
        self.grids = OutputGrids(each, system.hours)
        self.rise, self.fall = np.array([ramps(system, unit) for unit in range(self.units)]).transpose(1, 0, 2)
        self.demand: Array = system.demand - system.p_max[system.wind].sum(axis=0)
        """The demand net of wind."""

    def with_wind(self, power: Array) -> Array:
        return np.r_[power, self.system.p_max[self.system.wind]]

    def shortfall(self, power: Array) -> Array:
        return self.demand + transmission_loss(self.system, self.with_wind(power)) - power.sum(axis=0)

    def delivered(self, power: Array) -> Array:
        """Return the share of each unit's next MW that reaches the demand."""
        system = self.system
        if system.losses.B is None:
            return np.ones_like(power)
        return (1 - system.losses.B0[:, None] - (system.losses.B + system.losses.B.T) @ self.with_wind(power))[
            : self.units
        ]
