"""Limits on what goes down the river: outflow_min(t) ≤ Q(t) + S(t) ≤ outflow_max(t)."""

import numpy as np
import pyomo.core as pyo

from hydrothermal.models.families.common import Expression, Model, between
from hydrothermal.models.system import System


def add_outflows(model: Model, system: System) -> None:
    everywhere = np.ones(system.periods)
    low, high = np.where(system.water.outflow_min > 0, system.water.outflow_min, -np.inf), system.water.outflow_max
    sides = zip(model.reservoirs, (low * everywhere).tolist(), (high * everywhere).tolist())
    limited = {name: own for name, *own in sides if np.isfinite(own).any()}

    def outflow(model: Model, name: str, t: int) -> Expression:
        least, most = limited[name]
        return between(least[t - 1], model.discharge[name, t] + model.spill[name, t], most[t - 1])

    if limited:
        model.outflow = pyo.Constraint(list(limited), model.periods, rule=outflow)
