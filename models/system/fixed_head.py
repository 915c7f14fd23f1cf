"""The fixed-head plants' discharge curves, and the water that their turbines must use."""

from typing import TYPE_CHECKING

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array, coefficients, polynomial
from hydrothermal.models.moments import Moments

if TYPE_CHECKING:
    from hydrothermal.models.system import System


class FixedHeadPlants:
    def __init__(self, case: Case, moments: Moments, rows: slice) -> None:
        self.discharge_curve: Array = coefficients([plant.discharge for plant in case.hydro])
        self.discharge_curve *= moments.curve_factors("discharge", rows)
        self.water: Array = np.array([plant.water - plant.spill for plant in case.hydro], dtype=float)


def fixed_head_discharge(system: "System", power: Array) -> Array:
    flow = polynomial(system.fixed_head.discharge_curve, power[..., system.hydro, :])
    return flow * system.available[system.hydro] if system.has_operating_features else flow
