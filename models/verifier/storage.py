"""The energy in each storage unit. It follows from the net output, so no schedule charges and discharges at once."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.verifier.residual import Residual
from hydrothermal.models.verifier.state import State

_SUM_ROUNDING = 1e-8
"""The least size of an energy, as a share of the initial one. Times the tolerance, it is the rounding of a long sum."""
_IDLE_SIZE = 1e-3
"""The least size of an energy, as a share of what the system moves in its shortest period. It gives an idle unit a
tolerance above zero.
"""


def energy(state: State) -> Array:
    units, output = state.reading.case.storage, state.power_of("storage")
    if not units:
        return output
    rate = np.where(output < 0, column(units, "charge_efficiency"), 1 / column(units, "discharge_efficiency"))
    return column(units, "e_initial") - np.cumsum(output * rate * state.reading.hours, axis=-1)


def energy_size(state: State) -> Array:
    """By unit: the most that it holds in this schedule, or the energy that moves over the horizon if that is less.

    For an idle unit it is a thousandth of what the system moves in its shortest period.
    """
    hours, initial = state.reading.hours, column(state.reading.case.storage, "e_initial")
    held = np.maximum(np.abs(state.derived["energy"]).max(axis=-1, keepdims=True), initial)
    size = np.minimum(np.abs(state.power_of("storage")) @ hours[:, None], held)
    return np.maximum(np.maximum(size, _SUM_ROUNDING * initial), _IDLE_SIZE * state.power_scale * hours.min())


def residuals(state: State) -> Iterator[Residual]:
    units, held = state.reading.case.storage, state.derived["energy"]
    if not units:
        return
    names, size, final = state.reading.names_of("storage"), energy_size(state), column(units, "e_final", np.nan)
    for key, direction in (("e_min", -1.0), ("e_max", 1.0)):
        beyond = np.maximum(direction * (held - by_period(units, key)), 0.0)
        yield Residual(key, names, beyond, size, "MWh", direction=direction)
    deviation = np.where(np.isnan(final), 0.0, held[..., -1:] - final)
    yield Residual("e_final", names, deviation, size, "MWh", per_period=False)
