"""Limits on a reservoir's outflow O = Q + S, and on its change.

outflow_min(t) ≤ O(t) ≤ outflow_max(t), and −outflow_ramp_down·h(t) ≤ O(t) − O(t−1) ≤ outflow_ramp_up·h(t). They protect
the river, so they also hold while the plant is off or in an outage.
"""

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.families.common import between, linear
from hydrothermal.models.system import System


def add_outflows(model: Model, system: System) -> None:
    all_periods = np.ones(system.periods)
    low, high = np.where(system.water.outflow_min > 0, system.water.outflow_min, -np.inf), system.water.outflow_max
    sides = zip(model.reservoirs, (low * all_periods).tolist(), (high * all_periods).tolist())
    limited = {name: limits for name, *limits in sides if np.isfinite(limits).any()}

    def outflow(model: Model, name: str, t: int) -> Expression:
        lower, upper = limited[name]
        return between(lower[t - 1], model.discharge[name, t] + model.spill[name, t], upper[t - 1])

    if limited:
        model.outflow = pyo.Constraint(list(limited), model.periods, rule=outflow)


def add_outflow_ramps(model: Model, system: System) -> None:
    plants = {
        plant.name: plant
        for plant in system.case.reservoir
        if (plant.outflow_ramp_up, plant.outflow_ramp_down) != (None, None)
    }

    def outflow_ramp(model: Model, name: str, t: int) -> Expression:
        plant, flows = plants[name], (model.discharge, model.spill)
        now = [(1.0, flow[name, t]) for flow in flows]
        if t > 1:
            rise = linear([*now, *((-1.0, flow[name, t - 1]) for flow in flows)])
        elif plant.outflow_initial is not None:
            rise = linear(now) - plant.outflow_initial
        else:
            return pyo.Constraint.Skip
        down, up = (
            np.inf if ramp is None else ramp * model.hours[t]
            for ramp in (plant.outflow_ramp_down, plant.outflow_ramp_up)
        )
        return between(-down, rise, up)

    if plants:
        model.outflow_ramp = pyo.Constraint(list(plants), model.periods, rule=outflow_ramp)
