"""Each objective over the horizon."""

from typing import Any, NamedTuple

import numpy as np

from hydrothermal.data.schema.quantities import owners
from hydrothermal.models.arrays import Array, by_period, coefficients, column, polynomial
from hydrothermal.models.verifier.commitment import switching_costs
from hydrothermal.models.verifier.deficit import deficit_cost
from hydrothermal.models.verifier.future_cost import future_cost
from hydrothermal.models.verifier.markets import market_costs
from hydrothermal.models.verifier.piecewise_linear import interpolate
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.state import State
from hydrothermal.models.verifier.uncertainty import risk
from hydrothermal.models.verifier.valve_points import valve_cost
from hydrothermal.models.verifier.water import spill_costs, valued_volume

_LARGEST_EXPONENT = 500.0
"""Keeps an exponential finite at an absurd output, which violates a limit or the balance anyway."""


class Curves(NamedTuple):
    """One objective's hourly rate, by thermal unit. `hours` includes the cost factor."""

    terms: Array
    amplitude: Array
    rate: Array
    hours: Array


@once
def thermal_curves(reading: Reading) -> dict[str, Curves]:
    units, found = reading.case.thermal, {}
    for name in set(reading.case.objectives) - {"loss", "risk"}:
        given: list[Any] = [unit.cost if name == "cost" else unit.emissions.get(name) for unit in units]
        terms = coefficients(given) * reading.moments.curve_factors(name, reading.rows["thermal"])
        hours = reading.hours * by_period(units, "cost_factor") if name == "cost" else reading.hours
        found[name] = Curves(terms, column(given, "exp_amplitude", 0.0), column(given, "exp_rate", 0.0), hours)
    return found


def _by_thermal_unit(state: State, objective: str) -> Array:
    """The fuel cost, or the emission of that name, by thermal unit and period."""
    reading, power = state.reading, state.power_of("thermal")
    curves = thermal_curves(reading)[objective]
    rate = polynomial(curves.terms, power)
    if curves.amplitude.any():
        rate += curves.amplitude * np.exp(np.minimum(curves.rate * power, _LARGEST_EXPONENT))
    if objective == "cost":
        rate += valve_cost(state)
        for row, unit in enumerate(reading.case.thermal):
            if unit.cost_points:
                rate[..., row, :] += interpolate(unit.cost_points, power[..., row, :])
    return state.while_running(rate, reading.rows["thermal"]) * curves.hours


def by_periods(state: State, objective: str) -> Array:
    """An objective in each period, without what the water that is left at the end is worth."""
    reading, case = state.reading, state.reading.case
    if objective == "loss":
        return state.derived["loss"] * reading.hours
    if objective == "risk":
        return risk(state)
    total = _by_thermal_unit(state, objective).sum(axis=-2)
    if objective == "cost":
        total += market_costs(state).sum(axis=-2) if case.market else 0.0
        total += deficit_cost(state) if case.deficit_cost is not None else 0.0
        total += spill_costs(state).sum(axis=-2) if _has_spill_cost(reading) else 0.0
        total += switching_costs(state).sum(axis=0) if reading.committed or reading.turbines else 0.0
    return total


@once
def _has_spill_cost(reading: Reading) -> bool:
    return any(plant.spill_cost for plant in reading.case.reservoir)


@once
def _end_values(reading: Reading) -> Array:
    return column(reading.case.reservoir, "end_value", 0.0)[:, 0]


def total(state: State, objective: str) -> Array:
    value = by_periods(state, objective).sum(axis=-1)
    if objective == "cost" and state.reading.case.reservoir:
        value = value - valued_volume(state) @ _end_values(state.reading)
    return value + future_cost(state) if objective == "cost" and state.reading.case.future_cost else value


def cost_parts(state: State) -> dict[str, float]:
    """`cost` of a single schedule: fuel, starts and stops, trade, minus `end_value`, spill, deficit and future."""
    reading, case, left = state.reading, state.reading.case, valued_volume(state).tolist()
    parts = dict(zip(reading.names, _by_thermal_unit(state, "cost").sum(axis=-1).tolist()))
    parts |= {plant.name: -plant.end_value * volume for plant, volume in zip(case.reservoir, left) if plant.end_value}
    parts |= zip(reading.names_of("market"), market_costs(state).sum(axis=-1).tolist())
    for name, cost in zip(owners(case, ("committed",)), switching_costs(state).sum(axis=-1).tolist()):
        if name in reading.row or cost:
            parts[name] = parts.get(name, 0.0) + cost
    if _has_spill_cost(reading):
        parts["spill_cost"] = float(spill_costs(state).sum())
    if case.deficit_cost is not None:
        parts["deficit"] = float(deficit_cost(state).sum())
    if case.future_cost:
        parts["future_cost"] = float(future_cost(state))
    return parts
