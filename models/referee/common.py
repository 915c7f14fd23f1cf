"""What the features' residuals share."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.violations import Violation

TOLERANCE = 1e-6


def judged(quantity: Array, scale: Array | float) -> Array:
    """The size against which a miss counts: its quantity, but at least 1, unless 1 is far from the scale."""
    return np.maximum(np.abs(quantity), np.minimum(np.maximum(1e-5 * scale, 1.0), 1e-2 * scale))


class Residual(NamedTuple):
    """One constraint's misses, shaped (..., unit, period), and the sizes against which they are judged."""

    constraint: str
    units: Sequence[str | None]
    amount: Array
    size: Array | float
    """Above zero; see `judged`."""
    measure: str
    per_period: bool = True
    direction: float | None = 1.0
    """The case's own number must move by this times the amount for the constraint to hold."""

    @property
    def relative(self) -> Array:
        return np.abs(self.amount) / self.size

    def beyond(self, tolerance: float) -> Iterator[tuple[tuple[int, int], float, Violation]]:
        """Each miss of a single schedule that passes the tolerance: its index, its relative size, and in words."""
        relative = self.relative
        for i, t in np.argwhere(relative > tolerance).tolist():
            amount, period = float(self.amount[i, t]), t + 1 if self.per_period else None
            change = self.direction and self.direction * amount
            violation = Violation(self.constraint, self.units[i], period, abs(amount), self.measure, change)
            yield (i, t), float(relative[i, t]), violation


class State:
    """A schedule, the quantities that follow from it, and the scales of its water."""

    def __init__(self, system: System, schedule: Schedule, derived: dict[str, Array]) -> None:
        self.system, self.schedule, self.derived = system, schedule, derived
        self.loss, self.volume = derived["loss"], derived["volume"]

    @cached_property
    def flow_scale(self) -> Array:
        """Per reservoir, the mean flow that arrives or leaves, or a hundredth of what its turbines could use."""
        system, discharge, spill = self.system, self.schedule.discharge, self.schedule.spill
        span, leaving = system.hours.sum(), np.abs(discharge) + np.abs(spill)
        if system.case.pump:
            leaving = leaving + np.abs(system.pump_links) @ np.abs(self.schedule.pumped)
        released = leaving @ system.hours[:, None] / span
        gained = np.abs(self.volume[..., -1:] - system.v_initial) / (system.volume_per_flow_hour * span)
        moving = np.maximum(np.maximum(released, gained), np.abs(system.inflow) @ system.hours[:, None] / span)
        usable = system.useful_discharge[:, None]
        return np.maximum(moving, 1e-2 * np.where((usable > 0) & np.isfinite(usable), usable, 1.0))

    def volume_size(self, quantity: Array) -> Array:
        """A volume is judged against the water that moves over the horizon, if that is less than the volume itself.

        The lake's own size enters only as the rounding of a running sum.
        """
        system = self.system
        moved = self.flow_scale * system.volume_per_flow_hour * system.hours.sum()
        size = np.where(quantity == 0, moved, np.minimum(judged(quantity, moved), moved))
        return np.maximum(size, 1e-8 * system.v_initial)


def above(
    constraint: str, units: Sequence[str], value: Array, limit: Array, scale: Array | float, measure: str
) -> Residual:
    return Residual(constraint, units, np.maximum(value - limit, 0.0), judged(limit, scale), measure)


def below(
    constraint: str, units: Sequence[str], value: Array, limit: Array, scale: Array | float, measure: str
) -> Residual:
    return Residual(constraint, units, np.maximum(limit - value, 0.0), judged(limit, scale), measure, direction=-1.0)
