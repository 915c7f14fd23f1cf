"""A negative output that counts as zero."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System


def clip(system: System, output: Array) -> Array:
    return np.where(system.clipped, np.maximum(output, 0.0), output) if system.clipped.any() else output
