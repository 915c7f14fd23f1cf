"""A fixed-head plant's discharge, and the water that it uses."""

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.system import System


def fixed_head_discharge(system: System, power: Array) -> Array:
    flow = polynomial(system.discharge_curve, power[..., system.hydro, :])
    return flow * system.available[system.hydro] if system.operated else flow
