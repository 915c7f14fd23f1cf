"""The energy in each store. It follows from the net output, so no schedule can charge and discharge at once."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.referee.common import Residual, State
from hydrothermal.models.system import System


def energy(system: System, power: Array) -> Array:
    stores, output = system.case.storage, power[..., system.storage, :]
    if not stores:
        return output
    rate = np.where(output < 0, column(stores, "charge_efficiency"), 1 / column(stores, "discharge_efficiency"))
    return column(stores, "e_initial") - np.cumsum(output * rate * system.hours, axis=-1)


def energy_size(state: State) -> Array:
    """As with water, a miss is judged against what can move over the horizon, if the store holds more than that."""
    system, stores = state.system, state.system.case.storage
    moved = np.minimum(np.maximum(system.p_max, -system.p_min)[system.storage], system.peak) @ system.hours[:, None]
    size = np.minimum(moved, by_period(stores, "e_max").max(axis=1, keepdims=True))
    return np.maximum(np.maximum(size, 1e-8 * column(stores, "e_initial")), 1e-3 * system.peak * system.hours.min())


def residuals(state: State) -> Iterator[Residual]:
    system, stores, held = state.system, state.system.case.storage, state.derived["energy"]
    if not stores:
        return
    names, size, final = system.names[system.storage], energy_size(state), column(stores, "e_final", np.nan)
    for key, direction in (("e_min", -1.0), ("e_max", 1.0)):
        beyond = np.maximum(direction * (held - by_period(stores, key)), 0.0)
        yield Residual(key, names, beyond, size, "MWh", direction=direction)
    miss = np.where(np.isnan(final), 0.0, held[..., -1:] - final)
    yield Residual("e_final", names, miss, size, "MWh", per_period=False)
