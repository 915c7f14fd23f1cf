"""Ramp limits: −ramp_down·h(t) ≤ P(t) − P(t−1) ≤ ramp_up·h(t), between two periods in service."""

import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.families.common import linear, periods_in_service
from hydrothermal.models.system import System


def add_ramps(model: Model, system: System) -> None:
    units = {unit.name: unit for unit in system.ramping_units if (unit.ramp_up, unit.ramp_down) != (None, None)}
    units = {name: unit for name, unit in units.items() if name not in model.switched_units}
    on = set(periods_in_service(system, units))

    def ramp(model: Model, name: str, t: int) -> Expression:
        unit = units[name]
        if (name, t) in on and (name, t - 1) in on:
            rise = linear([(1, model.power[name, t]), (-1, model.power[name, t - 1])])
        elif (name, t) in on and t == 1 and unit.p_initial is not None:
            rise = model.power[name, t] - unit.p_initial
        else:
            return pyo.Constraint.Skip
        fall = None if unit.ramp_down is None else -unit.ramp_down * model.hours[t]
        return fall, rise, None if unit.ramp_up is None else unit.ramp_up * model.hours[t]

    model.ramp = pyo.Constraint(list(units), model.periods, rule=ramp)
