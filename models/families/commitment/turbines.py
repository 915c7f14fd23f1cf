"""A committed reservoir plant: no discharge while off, and its formula holds only while on.

With the turbines shut, a formula still has its terms in head and spill. Their range over the plant's own limits is what
the rows let go of.
"""

import numpy as np

from hydrothermal.models import ranges
from hydrothermal.models.big_m import BigM
from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import Model, add_rows, at_most
from hydrothermal.models.families.production import plane_output, surface_output
from hydrothermal.models.system import System


def add_turbines(model: Model, system: System, units: list[Unit], limits: BigM) -> None:
    floors, tops, outputs, everywhere = {}, {}, {}, np.ones(system.periods)
    for unit in (unit for unit in units if unit.row >= system.reservoir.start):
        i, name, plant = unit.row - system.reservoir.start, unit.name, unit.plant
        least, most = (system.commitment.while_on.q_min[i] * everywhere).tolist(), limits.discharge[i].tolist()
        idle = ranges.idle_ranges(system, i, float(limits.volume[i].max()), float(limits.spill[i].max()))
        for t in (t for t in unit.periods if system.available[unit.row, t - 1]):
            on, discharge = unit.on[t], model.discharge[name, t]
            floors[name, t], tops[name, t] = discharge >= least[t - 1] * on, at_most(discharge, 0.0, on, most[t - 1])
            formula = unit.power[t] - (model.clipped[name, t] if name in model.clipping_plants else 0.0)
            for k, (plane, (low, _)) in enumerate(zip(plant.planes, idle), 1):
                outputs[name, t, k] = at_most(formula - plane_output(model, plant, plane, t), 0.0, 1 - on, -low)
            if plant.power:
                (low, high), excess = idle[0], formula - surface_output(model, plant, plant.power, t)
                outputs[name, t, 1] = (
                    excess + low * (1 - on) == 0 if low == high else at_most(excess, 0.0, 1 - on, -low)
                )
                if low != high:
                    outputs[name, t, 2] = at_most(-excess, 0.0, 1 - on, high)
    add_rows(model, "discharge_floor", floors)
    add_rows(model, "discharge_ceiling", tops)
    add_rows(model, "output_while_on", outputs)
