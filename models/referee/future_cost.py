"""The greatest of the cuts at the final volumes."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System


def future_cost(system: System, final_volume: Array) -> Array:
    constants, slopes = system.cuts
    return (constants + final_volume @ slopes.T).max(axis=-1) if len(constants) else np.zeros(final_volume.shape[:-1])
