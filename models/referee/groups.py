"""Sums of outputs against their limits."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.referee.common import Residual, State, above, below
from hydrothermal.models.system import System


def group_outputs(system: System, power: Array) -> Array:
    rows = {name: row for row, name in enumerate(system.names)}
    sums = [power[..., [rows[name] for name in group.units], :].sum(axis=-2) for group in system.case.group]
    return np.stack(sums, axis=-2)


def residuals(state: State) -> Iterator[Residual]:
    system, groups = state.system, state.system.case.group
    if groups:
        names, total = [group.name for group in groups], group_outputs(system, state.schedule.power)
        yield below("group_min", names, total, by_period(groups, "p_min", -np.inf), system.peak, "MW")
        yield above("group_max", names, total, by_period(groups, "p_max"), system.peak, "MW")
