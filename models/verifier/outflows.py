"""Discharge plus spill against its limits and its ramp limits."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, column
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, above, below
from hydrothermal.models.verifier.state import State
from hydrothermal.models.verifier.water import reservoirs


@once
def _ramps(reading: Reading) -> dict[str, Array]:
    """By reservoir and period, the greatest change of the outflow, for each direction that some reservoir limits."""
    rates = {key: column(reading.case.reservoir, key) for key in ("outflow_ramp_up", "outflow_ramp_down")}
    return {key: rate * reading.hours for key, rate in rates.items() if np.isfinite(rate).any()}


def _ramp_residuals(state: State) -> Iterator[Residual]:
    reading, outflow = state.reading, state.schedule.discharge + state.schedule.spill
    names, initial = reading.names_of("reservoir"), column(reading.case.reservoir, "outflow_initial", np.nan)
    rise = np.diff(outflow, axis=-1, prepend=np.where(np.isnan(initial), outflow[..., :1], initial))
    for key, limit in _ramps(reading).items():
        change = rise if key == "outflow_ramp_up" else -rise
        yield above(key, names, change, limit, state.flow_scale, reading.measure("flow"))._replace(direction=None)


def residuals(state: State) -> Iterator[Residual]:
    reading, read = state.reading, reservoirs(state.reading)
    if read.outflow_min.any() or np.isfinite(read.outflow_max).any():
        names, outflow = reading.names_of("reservoir"), state.schedule.discharge + state.schedule.spill
        yield below("outflow_min", names, outflow, read.outflow_min, state.flow_scale, reading.measure("flow"))
        yield above("outflow_max", names, outflow, read.outflow_max, state.flow_scale, reading.measure("flow"))
    if _ramps(reading):
        yield from _ramp_residuals(state)
