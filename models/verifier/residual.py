"""A constraint's residuals, and the size against which each is measured."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.violations import Violation

TOLERANCE = 1e-6
"""The relative residual that still counts as feasible. The solvers aim a hundred times lower."""
_FLOOR_MIN, _FLOOR_MAX = 1e-5, 1e-2
"""Shares of the scale that bound the floor of a size, so that it suits a system in kW as well as one in GW."""


def floored(quantity: Array, scale: Array | float) -> Array:
    """The size against which a residual is measured: that of its quantity, with a floor for quantities near zero.

    The floor is 1, clipped to the range from `_FLOOR_MIN` to `_FLOOR_MAX` times the scale.
    """
    return np.maximum(np.abs(quantity), np.minimum(np.maximum(_FLOOR_MIN * scale, 1.0), _FLOOR_MAX * scale))


class Residual(NamedTuple):
    """One constraint's residuals, shaped (..., unit, period), and their sizes, which are above zero."""

    constraint: str
    units: Sequence[str | None]
    amount: Array
    size: Array | float
    measure: str
    per_period: bool = True
    direction: float | None = 1.0
    """The case's own number must move by this times the amount for the constraint to hold."""

    @property
    def relative(self) -> Array:
        return np.abs(self.amount) / self.size

    def beyond(self, tolerance: float) -> Iterator[tuple[tuple[int, int], float, Violation]]:
        """Each residual of a single schedule above the tolerance: its index, its relative size, and in words."""
        relative = self.relative
        for i, t in np.argwhere(relative > tolerance).tolist():
            amount, period = float(self.amount[i, t]), t + 1 if self.per_period else None
            change = self.direction and self.direction * amount
            violation = Violation(self.constraint, self.units[i], period, abs(amount), self.measure, change)
            yield (i, t), float(relative[i, t]), violation


def above(
    constraint: str, units: Sequence[str], value: Array, limit: Array, scale: Array | float, measure: str
) -> Residual:
    return Residual(constraint, units, np.maximum(value - limit, 0.0), floored(limit, scale), measure)


def below(
    constraint: str, units: Sequence[str], value: Array, limit: Array, scale: Array | float, measure: str
) -> Residual:
    return Residual(constraint, units, np.maximum(limit - value, 0.0), floored(limit, scale), measure, direction=-1.0)
