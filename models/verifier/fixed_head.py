"""A fixed-head plant's discharge, and the water that it uses."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, coefficients, column, polynomial
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, floored
from hydrothermal.models.verifier.state import State

_IDLE_OUTPUT = 1e-2
"""The least output at which a plant's discharge is sized, as a share of the scale of power. It gives an idle plant a
tolerance above zero.
"""


@once
def _curves(reading: Reading) -> Array:
    given = coefficients([plant.discharge for plant in reading.case.hydro])
    return given * reading.moments.curve_factors("discharge", reading.rows["hydro"])


@once
def _water(reading: Reading) -> Array:
    return column(reading.case.hydro, "water") - column(reading.case.hydro, "spill")


def discharge(state: State) -> Array:
    power = state.power_of("hydro")
    if not power.size:
        return power
    return state.while_running(polynomial(_curves(state.reading), power), state.reading.rows["hydro"])


def discharge_scale(state: State) -> Array:
    """By plant, the size of its curve's terms at its greatest output, or at a hundredth of the power's scale."""
    output = np.maximum(np.abs(state.power_of("hydro")).max(axis=-1, keepdims=True), _IDLE_OUTPUT * state.power_scale)
    flow = polynomial(np.abs(_curves(state.reading)), output)
    return np.where(flow > 0, flow, 1.0)


def residuals(state: State) -> Iterator[Residual]:
    reading = state.reading
    if reading.case.hydro:
        used, water = (state.derived["discharge"] @ reading.spans)[..., None], _water(reading)
        size = floored(water, discharge_scale(state) * reading.spans.sum())
        yield Residual("water", reading.names_of("hydro"), used - water, size, reading.measure("volume"), False)
