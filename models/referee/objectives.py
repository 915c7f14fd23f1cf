"""Each objective over the horizon."""

import numpy as np

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.referee.broken_lines import broken_line
from hydrothermal.models.referee.commitment import switching_costs
from hydrothermal.models.referee.common import State
from hydrothermal.models.referee.deficit import deficit_cost
from hydrothermal.models.referee.markets import market_costs
from hydrothermal.models.referee.uncertainty import risk_rate
from hydrothermal.models.referee.valve_points import valve_cost
from hydrothermal.models.system import System


def exponential(amplitude: Array, rate: Array, thermal: Array) -> Array:
    return amplitude * np.exp(np.minimum(rate * thermal, 500.0))


def thermal_rate(system: System, objective: str, thermal: Array, units: slice = slice(None)) -> Array:
    """The hourly cost, or the hourly emission of that name, of each thermal unit or of some."""
    rate = polynomial(system.curves[objective][:, units], thermal)
    if objective in system.exponentials:
        amplitude, growth = system.exponentials[objective]
        rate += exponential(amplitude[units], growth[units], thermal)
    if objective == "cost" and system.valve_amplitude.any():
        rate += valve_cost(system, thermal, units)
    if objective == "cost" and system.cost_tables:
        for row, unit in enumerate(range(system.thermal.stop)[units]):
            if unit in system.cost_tables:
                rate[..., row, :] += broken_line(system.cost_tables[unit], thermal[..., row, :])
    return rate


def _by_unit(state: State, objective: str) -> Array:
    system = state.system
    rate = thermal_rate(system, objective, state.schedule.power[..., system.thermal, :])
    return (rate * system.running_hours(objective)).sum(axis=-1) if system.operated else rate @ system.hours


def running_total(state: State, objective: str) -> Array:
    """Without what the water that is left is worth."""
    system, power = state.system, state.schedule.power
    if objective == "loss":
        return state.loss @ system.hours
    if objective == "risk" and system.risk is not None:
        return risk_rate(system.risk, power) @ system.hours
    fuel = _by_unit(state, objective).sum(axis=-1)
    if objective != "cost" or not system.operated:
        return fuel
    return fuel + market_costs(state).sum(axis=-1) + deficit_cost(state) + switching_costs(state).sum()
