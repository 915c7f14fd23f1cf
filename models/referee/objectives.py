"""Each objective over the horizon."""

import numpy as np

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.referee.common import State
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
    return rate


def total(state: State, objective: str) -> Array:
    system, power = state.system, state.schedule.power
    if objective == "loss":
        return state.loss @ system.hours
    if objective == "risk" and system.risk is not None:
        return risk_rate(system.risk, power) @ system.hours
    fuel = thermal_rate(system, objective, power[..., system.thermal, :]).sum(axis=-2) @ system.hours
    return fuel - state.volume[..., -1] @ system.end_value[:, 0] if objective == "cost" else fuel


def cost_parts(state: State) -> dict[str, float]:
    """`cost` of a single schedule by unit: fuel, and minus the `end_value` of what a reservoir has left."""
    system = state.system
    fuel = thermal_rate(system, "cost", state.schedule.power[system.thermal]) @ system.hours
    left = zip(system.case.reservoir, state.volume[:, -1].tolist())
    credits = {plant.name: -plant.end_value * volume for plant, volume in left if plant.end_value}
    return {**dict(zip(system.names, fuel.tolist())), **credits}
