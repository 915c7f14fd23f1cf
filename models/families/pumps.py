"""Pumps: P(t) = −consumption·pumped(t). The flow itself enters the water balance of both reservoirs.

A reversible pump has a binary, `pumping`, which shuts either the pump or its reservoir's turbines.
"""

import math

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.big_m import BigM
from hydrothermal.models.families.common import add_variable, at_most
from hydrothermal.models.system import System
from hydrothermal.models.typical import Typical


def add_pumps(model: Model, system: System, typical: Typical) -> None:
    if not (pumps := {pump.name: pump for pump in system.case.pump}):
        return
    model.pumps = pyo.Set(initialize=list(pumps))
    size = np.minimum(system.pumps.q_max.max(axis=1), (np.abs(system.pumps.links.T) * typical.spill).max(axis=1))
    zero, size = np.zeros(1), np.where(size > 0, size, 1.0)
    add_variable(
        model, "pumped", model.pumps, "Flow through the pump", low=zero, high=system.pumps.q_max, start=zero, size=size
    )
    model.pump_power = pyo.Constraint(
        model.pumps, model.periods, rule=lambda m, p, t: m.power[p, t] + pumps[p].consumption * m.pumped[p, t] == 0
    )


def add_reversible(model: Model, system: System, limits: BigM) -> None:
    if not (turbines := {pump.name: pump.reversible for pump in system.case.pump if pump.reversible}):
        return
    volume_per_flow = (system.volume_per_flow_hour * system.hours).tolist()
    # No turbine can pass more in one period than all the water that there is, and what the pumps bring back meanwhile.
    initial_water = system.water.v_initial.sum() + system.volume_per_flow_hour * sum(
        reach.past_total for reach in system.water.reaches
    )
    water = float(initial_water) + sum(abs(flow) * volume_per_flow[t - 1] for (_, t), flow in model.inflow.items())

    def turbine_if_not(model: Model, name: str, t: int) -> Expression:
        discharge = model.discharge[turbines[name], t]
        big_m = float(limits.discharge[system.names.index(turbines[name]) - system.reservoir.start, t - 1])
        if math.isfinite(big_m) and big_m != discharge.ub:
            if math.isfinite(pumped_back := float(limits.pumped[:, t - 1].sum())):
                return discharge <= (water / volume_per_flow[t - 1] + pumped_back) * (1 - model.pumping[name, t])
            big_m = math.inf
        return at_most(discharge, 0.0, 1 - model.pumping[name, t], big_m)

    def pump_if_pumping(model: Model, name: str, t: int) -> Expression:
        big_m = float(limits.pumped[system.names.index(name) - system.pump.start, t - 1])
        return at_most(model.pumped[name, t], 0.0, model.pumping[name, t], big_m)

    index = (list(turbines), model.periods)
    model.pumping = pyo.Var(*index, within=pyo.Binary, initialize=0)
    model.pump_if_pumping = pyo.Constraint(*index, rule=pump_if_pumping)
    model.turbine_if_not = pyo.Constraint(*index, rule=turbine_if_not)
