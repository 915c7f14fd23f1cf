"""Each capped objective at or below its cap."""

import pyomo.core as pyo

from hydrothermal.models.families.common import Model
from hydrothermal.models.system import System


def add_caps(model: Model, system: System) -> None:
    if caps := system.case.caps:
        model.cap = pyo.Constraint(list(caps), rule=lambda model, name: (None, model.total[name], caps[name]))
