"""The valve term, with its absolute value as written."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System


def valve_cost(system: System, thermal: Array, units: slice) -> Array:
    angle = system.valve_frequency[units] * (system.first_valve_point[units] - thermal)
    return system.valve_amplitude[units] * np.abs(np.sin(angle))
