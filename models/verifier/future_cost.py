"""The greatest of the cuts at the final volumes, with any valued water in transit."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.state import State
from hydrothermal.models.verifier.water import valued_volume


@once
def _cuts(reading: Reading) -> tuple[Array, Array]:
    """Their constants, and their slopes by reservoir and cut."""
    cuts, names = reading.case.future_cost, reading.names_of("reservoir")
    slopes = np.array([[cut.slopes.get(name, 0.0) for cut in cuts] for name in names])
    return np.array([cut.constant for cut in cuts]), slopes.reshape(len(names), len(cuts))


def future_cost(state: State) -> Array:
    constants, slopes = _cuts(state.reading)
    return (constants + valued_volume(state) @ slopes).max(axis=-1)
