"""The valve term, with its absolute value as written."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System


def valve_cost(system: System, thermal: Array) -> Array:
    return system.valve_amplitude * np.abs(
        np.sin(system.valve_frequency * (system.p_min[system.thermal, :1] - thermal))
    )
