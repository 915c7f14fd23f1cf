"""Valve points, prohibited zones and clipping, exactly, with integer variables."""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo

from hydrothermal.models import ranges
from hydrothermal.models.families.common import Expression, Model, add_variable, linear
from hydrothermal.models.families.production import plane_output, surface_output
from hydrothermal.models.system import System
from hydrothermal.models.typical import Typical


def add_valve_points(model: Model, system: System) -> None:
    """P = p_min + (π/frequency)·(valve_point + above_valve − below_valve).

    The cost, a sine of each offset, is smooth. It is least, and equal to the true term, when one offset is zero.
    """
    rows = {system.names[i]: i for i in np.flatnonzero(system.valve_amplitude)}
    spacing = {name: math.pi / float(system.valve_frequency[i, 0]) for name, i in rows.items()}

    def last(model: Model, name: str, t: int) -> tuple[int, float | None]:
        lobes = (system.p_max[rows[name], 0] - system.p_min[rows[name], 0]) / spacing[name]
        return 0, math.floor(lobes + 0.5) if math.isfinite(lobes) else None

    def position(model: Model, name: str, t: int) -> Expression:
        lobes = model.valve_point[name, t] + model.above_valve[name, t] - model.below_valve[name, t]
        return model.power[name, t] - spacing[name] * lobes == float(system.p_min[rows[name], 0])

    def cost(model: Model, name: str, t: int) -> Expression:
        sines = pyo.sin(math.pi * model.above_valve[name, t]) + pyo.sin(math.pi * model.below_valve[name, t])
        return float(system.valve_amplitude[rows[name], 0]) * sines

    model.valve_units = pyo.Set(initialize=list(rows))
    each = (model.valve_units, model.periods)
    model.valve_point = pyo.Var(*each, within=pyo.Integers, bounds=last, initialize=0, doc="The nearest valve point")
    model.above_valve = pyo.Var(*each, bounds=(0, 0.5), initialize=0, doc="Offset from it, in lobes")
    model.below_valve = pyo.Var(*each, bounds=(0, 0.5), initialize=0, doc="Offset from it, in lobes")
    model.scaling_factor.set_value(model.above_valve, 1.0)
    model.scaling_factor.set_value(model.below_valve, 1.0)
    model.valve_position = pyo.Constraint(*each, rule=position)
    model.valve_cost = pyo.Expression(*each, rule=cost)


def _at_most(value: Any, limit: Expression, switch: Any, most: float) -> Expression:
    """value ≤ limit while the switch is 0, and ≤ limit + most while it is 1. With no finite `most` it is bilinear."""
    return value <= limit + most * switch if math.isfinite(most) else value * (1 - switch) <= limit


def add_zones(model: Model, system: System) -> None:
    """A unit with zones runs in exactly one of the bands that they leave."""
    reservoirs = system.names[system.reservoir]
    bands = {system.names[i]: own for i, own in system.power_bands.items()}
    values = dict.fromkeys(bands, model.power)
    bands |= {reservoirs[i]: own for i, own in system.discharge_bands.items()}

    def parts(name: str, t: int) -> tuple[Any, list[Any]]:
        return values.get(name, model.discharge)[name, t], [
            model.in_band[name, k + 1, t] for k in range(len(bands[name]))
        ]

    def floor(model: Model, name: str, t: int) -> Expression:
        value, chosen = parts(name, t)
        return value >= linear(zip([low for low, _ in bands[name]], chosen))

    def ceiling(model: Model, name: str, t: int) -> Expression:
        value, chosen = parts(name, t)
        *lower, top = (high for _, high in bands[name])
        return _at_most(value, linear(zip(lower, chosen)), chosen[-1], top)

    model.zoned_units = pyo.Set(initialize=list(bands))
    model.bands = pyo.Set(initialize=[(name, k + 1) for name, own in bands.items() for k in range(len(own))], dimen=2)
    model.in_band = pyo.Var(model.bands, model.periods, within=pyo.Binary, initialize=0)
    each = (model.zoned_units, model.periods)
    model.one_band = pyo.Constraint(*each, rule=lambda model, name, t: sum(parts(name, t)[1]) == 1)
    model.band_floor = pyo.Constraint(*each, rule=floor)
    model.band_ceiling = pyo.Constraint(*each, rule=ceiling)


def add_clipping(model: Model, system: System, typical: Typical) -> None:
    """A plant that is not `producing` has no output, and `clipped` takes up what its formula has below zero."""
    rows = ranges.can_clip(system)
    plants = {system.case.reservoir[i].name: system.case.reservoir[i] for i in rows}
    limits = ranges.formula_limits(system)
    deepest = -1.01 * limits.low[rows]  # the margin leaves an interior where the formula is at its least
    depth, most = (dict(zip(plants, ends[:, 0].tolist())) for ends in (deepest, limits.high[rows]))
    surfaces = {name: plant.power for name, plant in plants.items() if plant.power}
    planes = [(name, number) for name, plant in plants.items() for number in range(1, len(plant.planes) + 1)]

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
        rule=lambda m, r, t: formula(r, t) == surface_output(m, plants[r], surfaces[r], t),
    )
    model.clipped_plane = pyo.Constraint(
        model.clipping_planes,
        model.periods,
        rule=lambda m, r, k, t: formula(r, t) <= plane_output(m, plants[r], plants[r].planes[k - 1], t),
    )
    model.output_if_producing = pyo.Constraint(
        *each, rule=lambda m, r, t: _at_most(m.power[r, t], 0, m.producing[r, t], max(most[r], 0))
    )
    model.clipped_if_not = pyo.Constraint(
        *each, rule=lambda m, r, t: _at_most(m.clipped[r, t], 0, 1 - m.producing[r, t], depth[r])
    )
