"""Each objective over the horizon."""

import numpy as np

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.referee.broken_lines import broken_line
from hydrothermal.models.referee.commitment import switching_costs
from hydrothermal.models.referee.common import State
from hydrothermal.models.referee.deficit import deficit_cost
from hydrothermal.models.referee.future_cost import future_cost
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


def total(state: State, objective: str) -> Array:
    system, running, left = state.system, running_total(state, objective), state.volume[..., -1]
    if objective != "cost":
        return running
    running = running - left @ system.end_value[:, 0]
    return running + future_cost(system, left) if system.case.future_cost else running


def cost_parts(state: State) -> dict[str, float]:
    """`cost` of a single schedule: fuel, starts and stops, trade, minus `end_value`, the deficit and the future."""
    system, case, left = state.system, state.system.case, state.volume[:, -1]
    parts = dict(zip(system.names, _by_unit(state, "cost").tolist()))
    parts |= {
        plant.name: -plant.end_value * own for plant, own in zip(case.reservoir, left.tolist()) if plant.end_value
    }
    parts |= zip(system.names[system.market], market_costs(state).tolist())
    for row, cost in zip(system.commitments, switching_costs(state).tolist()):
        parts[system.names[row]] = parts.get(system.names[row], 0.0) + cost
    if case.deficit_cost is not None:
        parts["deficit"] = float(deficit_cost(state))
    if case.future_cost:
        parts["future_cost"] = float(future_cost(system, left))
    return parts
