"""The valve-point term, with its absolute value as written."""

import numpy as np

from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.state import State


@once
def _valves(reading: Reading) -> tuple[Array, Array, Array]:
    """Amplitude, frequency, and the output from which the sine counts."""
    units = reading.case.thermal
    valves = [unit.valve for unit in units]
    amplitude, frequency = column(valves, "amplitude", 0.0), column(valves, "frequency", 0.0)
    return amplitude, frequency, np.where(amplitude != 0, by_period(units, "p_min")[:, :1], 0.0)


def valve_cost(state: State) -> Array | float:
    """Per hour, by thermal unit and period."""
    amplitude, frequency, origin = _valves(state.reading)
    return np.abs(amplitude * np.sin(frequency * (origin - state.power_of("thermal")))) if amplitude.any() else 0.0
