"""The feasible schedule nearest to a given one, by least squares over what was given."""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.formats.schedules import Columns
from hydrothermal.models.builder import build
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.minlp import local_search
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.translation import Translation
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import run

_DERIVED_WEIGHT = 1e-3
_SECONDS = 10.0


def nearest_feasible(system: System, schedule: Schedule, given: Columns, control: Control) -> Schedule | None:
    """Each variable is measured against its typical size. The answer is a local one where the case is nonconvex."""
    system = system.without_valve_points()
    model = build(system)
    terms = []
    for quantity, values in (
        (name, own)
        for name, own in schedule.items()
        if len(own) and name not in ("on", "reserve", "flow", "bus_deficit")
    ):
        for ((name, _), entry), value in zip(model.component(quantity).items(), values.ravel().tolist()):
            weight = 1.0 if (quantity, name) in given or quantity == "spill" else _DERIVED_WEIGHT
            terms.append(weight * (model.scaling_factor[entry] * (entry - value)) ** 2)
    model.objective.expr = pyo.quicksum(terms)
    if system.commitment.units:
        changes = (1 - entry if was > 0.5 else entry for entry, was in zip(model.on.values(), schedule.on.ravel()))
        model.objective.expr += pyo.quicksum(changes)
        brief = replace(control.within(_SECONDS), gap=1e-3)
        return inside(run(system, "global", brief, {}, model)).schedule
    nlp = FixedChoiceNLP(system, model, Translation.of(model))
    start = np.clip(nlp.place(schedule), nlp.exact.low, nlp.exact.high)
    found = None if len(nlp.switches) else local_search.polish(nlp, start, control)
    found = found or local_search.local_optimum(nlp, control)
    return None if found is None else nlp.reader.schedule(found.point.x)
