"""Upper limits on the totals of objectives, such as an emission cap."""

import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.system import System


def add_caps(model: Model, system: System) -> None:
    if caps := system.case.caps:
        model.cap = pyo.Constraint(list(caps), rule=lambda model, name: (None, model.total[name], caps[name]))
