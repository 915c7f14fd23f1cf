"""Reservoirs: their discharge, spill and volume, the water balance along the river, and the end conditions.

Equations 6 to 9 of Sreenivasan, Saibabu and Sivanagaraju, for any step lengths and delays.
"""

from collections import defaultdict

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.arrays import Array
from hydrothermal.models.families.common import Terms, add_variable, linear
from hydrothermal.models.system import System
from hydrothermal.models.tolerances import SHIFT_ORIGIN_ABOVE
from hydrothermal.models.typical import Typical


def add_reservoir_variables(model: Model, system: System, typical: Typical) -> None:
    for name, doc, low, high, start, size in (
        (
            "discharge",
            "Flow through the turbines",
            system.water.q_min,
            system.water.q_max,
            typical.start.discharge,
            typical.discharge,
        ),
        ("spill", "Flow past the turbines", np.zeros(1), system.water.spill_max, typical.start.spill, typical.spill),
        (
            "volume",
            "Volume at the period's end",
            system.water.v_min,
            system.water.v_max,
            typical.start_volume,
            typical.volume,
        ),
    ):
        add_variable(model, name, model.reservoirs, doc, low=low, high=high, start=start, size=size)
    for plant, size in zip(system.case.reservoir, typical.volume):
        if plant.v_initial > SHIFT_ORIGIN_ABOVE * size:
            model._origins.update((model.volume[plant.name, t], plant.v_initial) for t in model.periods)


def add_water_balance(model: Model, system: System) -> None:
    plants = {plant.name: plant for plant in system.case.reservoir}
    names, to_volume = list(plants), system.volume_per_flow_hour
    volume_per_flow = (to_volume * system.hours).tolist()

    def release(name: str, t: int, factor: float, flows: tuple[str, ...] = ("discharge", "spill")) -> Terms:
        return [(factor, getattr(model, flow)[name, t]) for flow in flows]

    arrivals: dict[tuple[str, int], Terms] = defaultdict(list)
    past = {name: np.zeros(system.periods) for name in names}
    for reach in system.water.reaches:
        past[names[reach.target]] += to_volume * reach.past_arrival
        for arrives, leaves, hours in zip(*(values.tolist() for values in reach.overlaps())):
            arrivals[names[reach.target], arrives + 1] += release(
                names[reach.source], leaves + 1, -to_volume * hours, reach.carries
            )
    for pump in system.case.pump:
        for t, per_flow in enumerate(volume_per_flow, 1):
            arrivals[pump.source, t].append((per_flow, model.pumped[pump.name, t]))
            arrivals[pump.target, t].append((-per_flow, model.pumped[pump.name, t]))

    def water_balance(model: Model, name: str, t: int) -> Expression:
        terms = [(1.0, model.volume[name, t]), *release(name, t, volume_per_flow[t - 1]), *arrivals[name, t]]
        constant = float(past[name][t - 1])
        if t == 1:
            constant += plants[name].v_initial
        else:
            terms.append((-1.0, model.volume[name, t - 1]))
        return linear(terms) == volume_per_flow[t - 1] * model.inflow[name, t] + constant

    inflow = {
        (name, t): flow for name, row in zip(names, system.water.inflow.tolist()) for t, flow in enumerate(row, 1)
    }
    model.inflow = pyo.Param(model.reservoirs, model.periods, initialize=inflow, mutable=True, within=pyo.Reals)
    model.water_balance = pyo.Constraint(model.reservoirs, model.periods, rule=water_balance)


def add_end_conditions(model: Model, system: System) -> None:
    final = {plant.name: plant.v_final for plant in system.case.reservoir if plant.v_final is not None}
    water = {plant.name: plant.water for plant in system.case.reservoir if plant.water is not None}
    volume_per_flow = (system.volume_per_flow_hour * system.hours).tolist()

    def final_volume(model: Model, name: str) -> Expression:
        return model.volume[name, system.periods] == final[name]

    def turbine_water(model: Model, name: str) -> Expression:
        return (
            linear((per_flow, model.discharge[name, t]) for t, per_flow in enumerate(volume_per_flow, 1)) == water[name]
        )

    model.final_volume = pyo.Constraint(list(final), rule=final_volume)
    model.turbine_water = pyo.Constraint(list(water), rule=turbine_water)


def final_water(model: Model, system: System, factors: Array) -> Expression:
    """Return Σ factor × the water left to each reservoir: its final volume, and any valued water on its way there."""
    names, constant = system.names[system.reservoir], 0.0
    terms = [(factor, model.volume[name, system.periods]) for factor, name in zip(factors.tolist(), names)]
    for reach in system.water.valued_reaches:
        factor, (hours, past) = float(factors[reach.target]) * system.volume_per_flow_hour, reach.still_under_way()
        constant += factor * past
        terms += [
            (factor * float(hours[t]), getattr(model, flow)[names[reach.source], t + 1])
            for t in np.flatnonzero(hours).tolist()
            for flow in reach.carries
        ]
    return linear(terms) + constant if constant else linear(terms)


def spill_cost(model: Model, system: System) -> Expression:
    volume_per_flow = (system.volume_per_flow_hour * system.hours).tolist()
    return linear(
        (plant.spill_cost * per_flow, model.spill[plant.name, t])
        for plant in system.case.reservoir
        if plant.spill_cost
        for t, per_flow in enumerate(volume_per_flow, 1)
    )
