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
"""The weight of a value that was not given. It is small, so that the given values decide what is nearest."""
_COMMITMENT_SECONDS = 10.0
"""The time limit where the case has a commitment. It trades nearness against the time that `check` takes."""
_COMMITMENT_GAP = 1e-3
"""The gap of that solve. It is loose because no optimality is claimed for the nearest schedule."""


def nearest_feasible(system: System, schedule: Schedule, given: Columns, control: Control) -> Schedule | None:
    """Return the nearest feasible schedule in scaled variables, which is a local optimum for a nonconvex case."""
    system = system.without_valve_points()
    model = build(system)
    terms = []
    for quantity, values in (
        (name, rows)
        for name, rows in schedule.items()
        if len(rows) and name not in ("on", "reserve", "flow", "bus_deficit")
    ):
        for ((name, _), entry), value in zip(model.component(quantity).items(), values.ravel().tolist()):
            weight = 1.0 if (quantity, name) in given or quantity == "spill" else _DERIVED_WEIGHT
            terms.append(weight * (model.scaling_factor[entry] * (entry - value)) ** 2)
    model.objective.expr = pyo.quicksum(terms)
    if system.commitment.units:
        changes = (1 - entry if was > 0.5 else entry for entry, was in zip(model.on.values(), schedule.on.ravel()))
        model.objective.expr += pyo.quicksum(changes)
        limited = replace(control.within(_COMMITMENT_SECONDS), gap=_COMMITMENT_GAP)
        return inside(run(system, "global", limited, {}, model)).schedule
    nlp = FixedChoiceNLP(system, model, Translation.of(model))
    start = np.clip(nlp.place(schedule), nlp.exact.low, nlp.exact.high)
    found = None if len(nlp.switches) else local_search.polish(nlp, start, control)
    found = found or local_search.local_optimum(nlp, control)
    return None if found is None else nlp.reader.schedule(found.point.x)
