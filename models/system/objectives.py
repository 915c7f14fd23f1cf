"""The thermal units' cost and emission curves, with expected values in place of uncertain coefficients."""

from typing import TYPE_CHECKING, Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array, by_period, coefficients, column, polynomial
from hydrothermal.models.moments import Moments
from hydrothermal.models.system.piecewise_linear import broken_line

if TYPE_CHECKING:
    from hydrothermal.models.system import System

_LARGEST_EXPONENT = 500.0
"""Keeps an exponential finite at an absurd output."""


class Objectives:
    """`curves` has the square, linear and constant terms by objective, and `exponentials` the amplitudes and rates."""

    def __init__(self, case: Case, moments: Moments) -> None:
        emitted = [name for name in case.objectives if name not in ("cost", "loss", "risk")]
        emissions: dict[str, list[Any]] = {
            name: [unit.emissions.get(name) for unit in case.thermal] for name in emitted
        }
        given = {"cost": list[Any](unit.cost for unit in case.thermal), **emissions}
        self.curves: dict[str, Array] = {
            name: coefficients(curves) * moments.curve_factors(name, slice(0, len(curves)))
            for name, curves in given.items()
        }
        self.exponentials: dict[str, tuple[Array, Array]] = {
            name: (column(curves, "exp_amplitude", 0.0), column(curves, "exp_rate", 0.0))
            for name, curves in emissions.items()
            if any(curve and curve.exp_amplitude for curve in curves)
        }
        self.cost_tables = {i: np.array(unit.cost_points).T for i, unit in enumerate(case.thermal) if unit.cost_points}
        self.risk: Array | None = moments.covariance() if case.uncertainty else None


def running_hours(system: "System", objective: str) -> Array:
    """By thermal unit and period, what its hourly cost or emission is multiplied by."""
    hours = system.hours * system.available[system.thermal]
    return hours * by_period(system.case.thermal, "cost_factor") if objective == "cost" else hours


def exponential(amplitude: Array, rate: Array, thermal: Array) -> Array:
    return amplitude * np.exp(np.minimum(rate * thermal, _LARGEST_EXPONENT))


def thermal_rate(system: "System", objective: str, thermal: Array, units: slice = slice(None)) -> Array:
    """The hourly cost, or the hourly emission of that name, of each thermal unit or of some."""
    rate = polynomial(system.objectives.curves[objective][:, units], thermal)
    if objective in system.objectives.exponentials:
        amplitude, growth = system.objectives.exponentials[objective]
        rate += exponential(amplitude[units], growth[units], thermal)
    if objective == "cost" and system.valves.amplitude.any():
        rate += system.valves.cost(thermal, units)
    if objective == "cost" and system.objectives.cost_tables:
        for row, unit in enumerate(range(system.thermal.stop)[units]):
            if unit in system.objectives.cost_tables:
                rate[..., row, :] += broken_line(system.objectives.cost_tables[unit], thermal[..., row, :])
    return rate
