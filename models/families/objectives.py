"""Each objective by name, and their weighted sum: equations 1a to 1d and 9a of Dhillon, Dhillon and Kothari."""

import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.families.common import curve, running
from hydrothermal.models.families.deficit import deficit_cost
from hydrothermal.models.families.markets import market_cost
from hydrothermal.models.families.uncertainty import risk
from hydrothermal.models.families.water import final_water, spill_cost
from hydrothermal.models.system import System
from hydrothermal.models.system.objectives import running_hours


def add_objectives(model: Model, system: System) -> None:
    weights = {name: system.case.weights.get(name, 0.0) for name in system.case.objectives}
    model.objectives = pyo.Set(initialize=list(weights))
    model.weight = pyo.Param(model.objectives, initialize=weights, mutable=True, within=pyo.NonNegativeReals)
    model.total = pyo.Expression(model.objectives, rule=lambda model, name: _total(model, system, name))
    model.weighted_sum = pyo.Expression(expr=sum(model.weight[name] * model.total[name] for name in weights))
    model.objective = pyo.Objective(expr=model.weighted_sum)


def _total(model: Model, system: System, name: str) -> Expression:
    periods = list(enumerate(system.hours.tolist(), 1))
    if name == "loss":
        return pyo.quicksum(hours * model.loss[t] for t, hours in periods)
    if name == "risk" and system.objectives.risk is not None:
        return risk(model, system.objectives.risk)
    terms = []
    for i, (unit, row) in enumerate(zip(model.thermal_units, running_hours(system, name).tolist())):
        coefficients = system.objectives.curves[name][:, i, 0].tolist()
        periods = [(t, hours) for t, hours in enumerate(row, 1) if hours]
        terms += [
            curve([hours * c for c in coefficients], model.power[unit, t], running(model, unit, t))
            for t, hours in periods
            if any(coefficients)
        ]
        if name in system.objectives.exponentials:
            amplitude, rate = (float(values[i, 0]) for values in system.objectives.exponentials[name])
            terms += [hours * amplitude * pyo.exp(rate * model.power[unit, t]) for t, hours in periods if amplitude]
            if unit in model.switched_units:
                terms += [hours * amplitude * (model.on[unit, t] - 1) for t, hours in periods if amplitude]
        if name == "cost" and unit in model.valve_units:
            terms += [hours * model.valve_cost[unit, t] for t, hours in periods]
        if name == "cost" and i in system.objectives.cost_tables:
            terms += [hours * model.cost_table.value[unit, t] for t, hours in periods]
    if name == "cost":
        terms.append(final_water(model, system, -system.water.end_value[:, 0]))
        terms += [spill_cost(model, system)] if system.water.spill_cost.any() else []
        terms += [market_cost(model, system), deficit_cost(model, system)] if system.has_operating_features else []
        terms += [model.switching_cost] if model.component("switching_cost") is not None else []
        terms += [model.future_cost] if system.case.future_cost else []
    return pyo.quicksum(terms)
