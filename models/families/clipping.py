"""Clipping of negative output: P = max(0, production function), modelled exactly with a binary.

The production function is equation 11 of Sreenivasan, Saibabu and Sivanagaraju.
"""

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models import ranges
from hydrothermal.models.families.common import add_variable, at_most, periods_in_service
from hydrothermal.models.families.production import plane_output, surface_output
from hydrothermal.models.system import System
from hydrothermal.models.typical import Typical

_CLIPPED_MARGIN = 1.01
"""Widens the upper bound of `clipped`, so that the feasible set keeps an interior where the production function is at
its minimum. It must exceed 1, and a larger value weakens the relaxation.
"""


def add_clipping(model: Model, system: System, typical: Typical) -> None:
    """While `producing` is 0 the output is zero, and `clipped` equals the negative part of the production function."""
    rows = ranges.can_clip(system)
    plants = {system.case.reservoir[i].name: system.case.reservoir[i] for i in rows}
    limits = ranges.formula_limits(system)
    max_clipped = -_CLIPPED_MARGIN * limits.low[rows]
    clipped_big_m, output_big_m = (dict(zip(plants, ends[:, 0].tolist())) for ends in (max_clipped, limits.high[rows]))
    surfaces = {name: plant.power for name, plant in plants.items() if plant.power}
    planes = [(name, number) for name, plant in plants.items() for number in range(1, len(plant.planes) + 1)]
    on, skip = set(periods_in_service(system, plants.keys() - model.switched_units)), pyo.Constraint.Skip

    def formula(name: str, t: int) -> Expression:
        return model.power[name, t] - model.clipped[name, t]

    model.clipping_plants = pyo.Set(initialize=list(plants))
    model.clipping_planes = pyo.Set(initialize=planes, dimen=2)
    index, zero, size = (model.clipping_plants, model.periods), np.zeros(1), typical.power[system.reservoir][rows]
    add_variable(
        model,
        "clipped",
        index[0],
        "Negative output that is dropped, MW",
        low=zero,
        high=max_clipped,
        start=zero,
        size=size,
    )
    model.producing = pyo.Var(*index, within=pyo.Binary, initialize=1)
    model.clipped_surface = pyo.Constraint(
        list(surfaces),
        model.periods,
        rule=lambda m, r, t: formula(r, t) == surface_output(m, plants[r], surfaces[r], t) if (r, t) in on else skip,
    )
    model.clipped_plane = pyo.Constraint(
        model.clipping_planes,
        model.periods,
        rule=lambda m, r, k, t: (
            formula(r, t) <= plane_output(m, plants[r], plants[r].planes[k - 1], t) if (r, t) in on else skip
        ),
    )
    model.output_if_producing = pyo.Constraint(
        *index, rule=lambda m, r, t: at_most(m.power[r, t], 0, m.producing[r, t], max(output_big_m[r], 0))
    )
    model.clipped_if_not = pyo.Constraint(
        *index, rule=lambda m, r, t: at_most(m.clipped[r, t], 0, 1 - m.producing[r, t], clipped_big_m[r])
    )
