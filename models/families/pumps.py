"""Pumps: P(t) = −consumption·pumped(t). The flow itself enters the water balance of both reservoirs.

A reversible pump has a binary, `pumping`, which shuts either the pump or its reservoir's turbines.
"""

import numpy as np
import pyomo.core as pyo

from hydrothermal.models.families.common import Expression, Model, add_variable
from hydrothermal.models.system import System
from hydrothermal.models.typical import Typical


def add_pumps(model: Model, system: System, typical: Typical) -> None:
    if not (pumps := {pump.name: pump for pump in system.case.pump}):
        return
    model.pumps = pyo.Set(initialize=list(pumps))
    size = np.minimum(system.pumped_max.max(axis=1), (np.abs(system.pump_links.T) * typical.spill).max(axis=1))
    zero, size = np.zeros(1), np.where(size > 0, size, 1.0)
    add_variable(
        model, "pumped", model.pumps, "Flow through the pump", low=zero, high=system.pumped_max, start=zero, size=size
    )
    model.pump_power = pyo.Constraint(
        model.pumps, model.periods, rule=lambda m, p, t: m.power[p, t] + pumps[p].consumption * m.pumped[p, t] == 0
    )


def add_reversible(model: Model, system: System) -> None:
    if not (turbines := {pump.name: pump.reversible for pump in system.case.pump if pump.reversible}):
        return
    spans = (system.volume_per_flow_hour * system.hours).tolist()
    # No turbine can pass more in one period than all the water that there is, and what the pumps bring back meanwhile.
    known = system.v_initial.sum() + system.volume_per_flow_hour * sum(reach.past_total for reach in system.reaches)
    water = float(known) + sum(abs(flow) * spans[t - 1] for (_, t), flow in model.inflow.items())

    def turbine_if_not(model: Model, name: str, t: int) -> Expression:
        discharge = model.discharge[turbines[name], t]
        most = water / spans[t - 1] + float(system.pumped_max[:, t - 1].sum()) if discharge.ub is None else discharge.ub
        return discharge <= most * (1 - model.pumping[name, t])

    each = (list(turbines), model.periods)
    model.pumping = pyo.Var(*each, within=pyo.Binary, initialize=0)
    model.pump_if_pumping = pyo.Constraint(
        *each, rule=lambda m, p, t: m.pumped[p, t] <= m.pumped[p, t].ub * m.pumping[p, t]
    )
    model.turbine_if_not = pyo.Constraint(*each, rule=turbine_if_not)
