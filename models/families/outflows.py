"""Limits on a reservoir's total outflow: outflow_min(t) ≤ Q(t) + S(t) ≤ outflow_max(t)."""

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.families.common import between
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
