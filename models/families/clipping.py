"""Clipping, exactly, with a binary: the greater of zero and equation 11 of Sreenivasan, Saibabu and Sivanagaraju."""

import numpy as np
import pyomo.core as pyo

from hydrothermal.models import ranges
from hydrothermal.models.families.common import Expression, Model, add_variable, at_most, periods_on
from hydrothermal.models.families.production import plane_output, surface_output
from hydrothermal.models.system import System
from hydrothermal.models.typical import Typical


def add_clipping(model: Model, system: System, typical: Typical) -> None:
    """A plant that is not `producing` has no output, and `clipped` takes up what its formula has below zero."""
    rows = ranges.can_clip(system)
    plants = {system.case.reservoir[i].name: system.case.reservoir[i] for i in rows}
    limits = ranges.formula_limits(system)
    deepest = -1.01 * limits.low[rows]  # the margin leaves an interior where the formula is at its least
    depth, most = (dict(zip(plants, ends[:, 0].tolist())) for ends in (deepest, limits.high[rows]))
    surfaces = {name: plant.power for name, plant in plants.items() if plant.power}
    planes = [(name, number) for name, plant in plants.items() for number in range(1, len(plant.planes) + 1)]
    on, skip = set(periods_on(system, plants.keys() - model.switched_units)), pyo.Constraint.Skip

    def formula(name: str, t: int) -> Expression:
        return model.power[name, t] - model.clipped[name, t]

    model.clipping_plants = pyo.Set(initialize=list(plants))
    model.clipping_planes = pyo.Set(initialize=planes, dimen=2)
    each, zero, size = (model.clipping_plants, model.periods), np.zeros(1), typical.power[system.reservoir][rows]
    add_variable(
        model,
        "clipped",
        each[0],
        "Negative output that is dropped, MW",
        low=zero,
        high=deepest,
        start=zero,
        size=size,
    )
    model.producing = pyo.Var(*each, within=pyo.Binary, initialize=1)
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
        *each, rule=lambda m, r, t: at_most(m.power[r, t], 0, m.producing[r, t], max(most[r], 0))
    )
    model.clipped_if_not = pyo.Constraint(
        *each, rule=lambda m, r, t: at_most(m.clipped[r, t], 0, 1 - m.producing[r, t], depth[r])
    )
