"""Limits on sums of outputs: p_min(t) ≤ Σ P(t) ≤ p_max(t)."""

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.data.schema import turbines
from hydrothermal.models.arrays import by_period
from hydrothermal.models.families.common import between, linear
from hydrothermal.models.system import System


def add_groups(model: Model, system: System) -> None:
    groups, all_periods = system.case.group, np.ones(system.periods)
    low, high = ((by_period(groups, *key) * all_periods).tolist() for key in (("p_min", -np.inf), ("p_max", np.inf)))
    rows = {group.name: row for row, group in enumerate(groups)}
    members = {group.name: turbines.members(system.case, group.units) for group in groups}

    def group_limit(model: Model, name: str, t: int) -> Expression:
        outputs = ((model.power if unit in model.units else model.turbine_power)[unit, t] for unit in members[name])
        total = linear((1.0, output) for output in outputs)
        return between(low[rows[name]][t - 1], total, high[rows[name]][t - 1])

    if groups:
        model.group_limit = pyo.Constraint(list(rows), model.periods, rule=group_limit)
