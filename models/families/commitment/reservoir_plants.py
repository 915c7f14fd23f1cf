"""A committed reservoir plant has no discharge while off, and its production function holds only while on.

At zero discharge, the production function still has its terms in head and spill. Their range over the limits of the
plant gives the big-M values.
"""

import numpy as np

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models import ranges
from hydrothermal.models.big_m import BigM
from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import add_rows, at_most
from hydrothermal.models.families.production import plane_output, surface_output
from hydrothermal.models.system import System


def add_reservoir_plants(model: Model, system: System, units: list[Unit], limits: BigM) -> None:
    lower_rows, upper_rows, outputs, all_periods = {}, {}, {}, np.ones(system.periods)
    for unit in (unit for unit in units if unit.row >= system.reservoir.start):
        i, name, plant = unit.row - system.reservoir.start, unit.name, unit.plant
        q_min, q_max = (system.commitment.while_on.q_min[i] * all_periods).tolist(), limits.discharge[i].tolist()
        off_ranges = ranges.zero_discharge_ranges(
            system, i, float(limits.volume[i].max()), float(limits.spill[i].max())
        )
        for t in (t for t in unit.periods if system.available[unit.row, t - 1]):
            on, discharge = unit.on[t], model.discharge[name, t]
            lower_rows[name, t], upper_rows[name, t] = (
                discharge >= q_min[t - 1] * on,
                at_most(discharge, 0.0, on, q_max[t - 1]),
            )
            formula = unit.power[t] - (model.clipped[name, t] if name in model.clipping_plants else 0.0)
            for k, (plane, (low, _)) in enumerate(zip(plant.planes, off_ranges), 1):
                outputs[name, t, k] = at_most(formula - plane_output(model, plant, plane, t), 0.0, 1 - on, -low)
            if plant.power:
                (low, high), excess = off_ranges[0], formula - surface_output(model, plant, plant.power, t)
                outputs[name, t, 1] = (
                    excess + low * (1 - on) == 0 if low == high else at_most(excess, 0.0, 1 - on, -low)
                )
                if low != high:
                    outputs[name, t, 2] = at_most(-excess, 0.0, 1 - on, high)
    add_rows(model, "discharge_floor", lower_rows)
    add_rows(model, "discharge_ceiling", upper_rows)
    add_rows(model, "output_while_on", outputs)
