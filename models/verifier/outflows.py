"""Discharge plus spill against its limits."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.verifier.residual import Residual, above, below
from hydrothermal.models.verifier.state import State
from hydrothermal.models.verifier.water import reservoirs


def residuals(state: State) -> Iterator[Residual]:
    reading, read = state.reading, reservoirs(state.reading)
    if read.outflow_min.any() or np.isfinite(read.outflow_max).any():
        names, outflow = reading.names_of("reservoir"), state.schedule.discharge + state.schedule.spill
        yield below("outflow_min", names, outflow, read.outflow_min, state.flow_scale, reading.measure("flow"))
        yield above("outflow_max", names, outflow, read.outflow_max, state.flow_scale, reading.measure("flow"))
