"""Sums of outputs against their limits."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.verifier.residual import Residual, above, below
from hydrothermal.models.verifier.state import State


def group_outputs(state: State) -> Array:
    reading, power = state.reading, state.all_outputs
    sums = [power[..., reading.rows_of(group.units), :].sum(axis=-2) for group in reading.case.group]
    return np.stack(sums, axis=-2)


def residuals(state: State) -> Iterator[Residual]:
    if groups := state.reading.case.group:
        names, total = [group.name for group in groups], group_outputs(state)
        yield below("group_min", names, total, by_period(groups, "p_min", -np.inf), state.power_scale, "MW")
        yield above("group_max", names, total, by_period(groups, "p_max"), state.power_scale, "MW")
