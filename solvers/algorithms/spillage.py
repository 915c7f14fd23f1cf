"""Remove spill that gains nothing.

Where water has no value, many schedules are optimal, and an interior-point method ends in the middle of them.
"""

from dataclasses import replace

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms import local_nlp
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point, Program, Rows

_NEGLIGIBLE = 1e-7


def spilt(program: Program, point: Point, spill: Array, hours: Array) -> Rows | None:
    """A measure of the spill in which an early one weighs more. None if the point has none."""
    lateness = np.tile(hours / hours.mean() * np.linspace(2, 1, len(hours)), len(spill) // len(hours))
    spill, lateness = spill[spill >= 0], lateness[spill >= 0]
    if not point.converged or not len(spill) or (point.x - program.low)[spill].max() < _NEGLIGIBLE:
        return None
    return Rows.single(spill, lateness)


def least_spill(program: Program, point: Point, spill: Array, hours: Array, control: Control) -> Point:
    """An equally good point that spills as little and as late as it can. `spill` holds the spill columns.

    The multipliers stay those of the first point: in a convex problem they hold at every optimum.
    """
    if (wasted := spilt(program, point, spill, hours)) is None:
        return point
    value = program.value(point.x)
    for penalty in (1e-1, 1e-3, 1e-5):
        objective = program.objective.plus(wasted.times(np.array([penalty])).linear)
        tidy = local_nlp.attempt(replace(program, objective=objective, start=point.x), control, local_nlp.OPTIONS)
        if tidy.converged and program.value(tidy.x) <= value + 1e-8 * max(abs(value), 1.0):
            return replace(point, x=tidy.x)
    return point
