"""Ramp limits: −ramp_down·h(t) ≤ P(t) − P(t−1) ≤ ramp_up·h(t). None of the five papers has them."""

import pyomo.core as pyo

from hydrothermal.models.families.common import Expression, Model, linear
from hydrothermal.models.system import System


def add_ramps(model: Model, system: System) -> None:
    units = {unit.name: unit for unit in system.case.thermal if (unit.ramp_up, unit.ramp_down) != (None, None)}

    def ramp(model: Model, name: str, t: int) -> Expression:
        unit = units[name]
        if t > 1:
            rise = linear([(1, model.power[name, t]), (-1, model.power[name, t - 1])])
        elif unit.p_initial is not None:
            rise = model.power[name, t] - unit.p_initial
        else:
            return pyo.Constraint.Skip
        fall = None if unit.ramp_down is None else -unit.ramp_down * model.hours[t]
        return fall, rise, None if unit.ramp_up is None else unit.ramp_up * model.hours[t]

    model.ramp = pyo.Constraint(list(units), model.periods, rule=ramp)
