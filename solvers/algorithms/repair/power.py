"""Turn any batch of outputs into ones that use the fixed-head water and meet the demand, as far as it can."""

import numpy as np

from hydrothermal.models.arrays import Array, column, polynomial
from hydrothermal.models.completion import balancing_output, roots
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.repair.limits import project

_BALANCE_TOLERANCE = 1e-9
"""The imbalance in MW below which no further unit is moved. It is far below what the verifier accepts."""


def use_water(system: System, power: Array, low: Array, high: Array) -> None:
    """Move each fixed-head plant's outputs, in place, by the share of their headroom that uses its water exactly.

    The headroom ends at the plant's limits, or where the thermal units could no longer close the balance.
    """
    thermal, water = system.thermal, system.fixed_head.water / system.volume_per_flow_hour
    for i, unit in enumerate(range(system.hydro.start, system.hydro.stop)):
        trial, ends = power.copy(), []
        for limit in (high, low):
            trial[:, thermal] = limit[thermal]
            ends.append(np.clip(balancing_output(system, trial, unit), low[unit], high[unit]))
        output = np.clip(power[:, unit], *ends)
        quadratic, linear, _ = terms = system.fixed_head.discharge_curve[:, i]
        excess = polynomial(terms, output) @ system.hours - water[i]
        direction = np.where(excess < 0, 1.0, -1.0)
        headroom = np.abs(np.where(excess[:, None] < 0, ends[1], ends[0]) - output)
        slope = ((2 * quadratic * output + linear) * headroom) @ system.hours
        step = roots((quadratic * headroom**2) @ system.hours, slope, excess)[0]
        power[:, unit] = output + headroom * (direction * np.clip(step * direction, 0.0, 1.0))[:, None]


class Balancing:
    """Closes the power balance with the dependent (slack) thermal unit, then with others if it reaches a limit."""

    def __init__(self, system: System, low: Array, high: Array) -> None:
        self.system, self.low, self.high = system, low, high
        units = system.case.thermal
        self.up, self.down = (column(units, key) * system.hours for key in ("ramp_up", "ramp_down"))
        self.initial = column(units, "p_initial", np.nan)[:, 0]
        self.ramped = np.flatnonzero(np.isfinite(np.minimum(self.up, self.down)[:, 0])).tolist()
        flexibility = np.minimum((high - low)[system.thermal], np.minimum(self.up, self.down)).mean(axis=1)
        thermal = np.argsort(-flexibility, kind="stable").tolist()
        self.dependent = thermal[:1]
        curtailed = [row for row, farm in enumerate(system.case.wind, system.wind.start) if farm.curtailable]
        self.order = thermal + [system.reservoir.start + i for i in system.production.planes] + curtailed

    def __call__(self, power: Array) -> None:
        """Balance `power` in place. Plants with planes and curtailable wind start at their maximum, and only fall."""
        low, high = (np.broadcast_to(limit, power.shape).copy() for limit in (self.low, self.high))
        last = self.system.thermal.stop
        high[:, last:] = np.minimum(high[:, last:], power[:, last:])
        if not self.ramped:
            self._close(power, low, high, slice(None))
            return
        before = np.broadcast_to(self.initial, (len(power), last))
        for t in range(self.system.periods):
            floor, ceiling = low[:, :last, t].copy(), high[:, :last, t].copy()
            low[:, :last, t] = np.minimum(np.fmax(floor, before - self.down[:, t]), ceiling)
            high[:, :last, t] = np.maximum(np.fmin(ceiling, before + self.up[:, t]), floor)
            self._close(power, low, high, slice(t, t + 1))
            before = power[:, :last, t]

    def _close(self, power: Array, low: Array, high: Array, periods: slice) -> None:
        system, bands = self.system, self.system.zones.power_bands
        power, low, high = power[..., periods], low[..., periods], high[..., periods]
        for unit in {*self.ramped, *bands}:
            power[:, unit] = project(power[:, unit], low[:, unit], high[:, unit], bands.get(unit))
        for unit in self.order * (2 if bands else 1):
            wanted = balancing_output(system, power, unit, periods)
            power[:, unit] = project(wanted, low[:, unit], high[:, unit], bands.get(unit))
            if np.abs(power[:, unit] - wanted).max() < _BALANCE_TOLERANCE:
                break
