"""Discharge plus spill against its limits."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.referee.common import Residual, State, above, below


def residuals(state: State) -> Iterator[Residual]:
    system = state.system
    if system.outflow_min.any() or np.isfinite(system.outflow_max).any():
        names, outflow = system.names[system.reservoir], state.schedule.discharge + state.schedule.spill
        yield below("outflow_min", names, outflow, system.outflow_min, state.flow_scale, system.measure("flow"))
        yield above("outflow_max", names, outflow, system.outflow_max, state.flow_scale, system.measure("flow"))
