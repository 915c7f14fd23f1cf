"""Remove spill that gains nothing.

Where water has no value, many schedules are optimal, and an interior-point method ends in the middle of them.
"""

from dataclasses import replace

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms import gaps, local_nlp
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point, Program, Rows

_NEGLIGIBLE = 1e-7
"""A smaller scaled spill is below the verifier's tolerance, and not worth another solve."""
_PENALTIES = (1e-1, 1e-3, 1e-5)
"""The weights on spill, tried in turn. A large one removes it most cleanly, but may change the optimum."""
_SAME_OBJECTIVE = 1e-8
"""The relative cost that removing spill may add: a hundredth of the default gap."""


def weighted_spill(program: Program, point: Point, spill: Array, hours: Array) -> Rows | None:
    """Return the total spill as an objective in which early spill weighs more, or None if the point has no spill."""
    weights = np.tile(hours / hours.mean() * np.linspace(2, 1, len(hours)), len(spill) // len(hours))
    spill, weights = spill[spill >= 0], weights[spill >= 0]
    if not point.converged or not len(spill) or (point.x - program.low)[spill].max() < _NEGLIGIBLE:
        return None
    return Rows.single(spill, weights)


def least_spill(program: Program, point: Point, spill: Array, hours: Array, control: Control) -> Point:
    """Return an equally good point that spills as little and as late as it can. `spill` holds the spill columns.

    The multipliers stay those of the first point: in a convex problem they hold at every optimum.
    """
    if (total := weighted_spill(program, point, spill, hours)) is None:
        return point
    value = program.value(point.x)
    for penalty in _PENALTIES:
        objective = program.objective.plus(total.times(np.array([penalty])).linear)
        penalised = local_nlp.attempt(replace(program, objective=objective, start=point.x), control, local_nlp.OPTIONS)
        if penalised.converged and gaps.at_most(program.value(penalised.x), value, _SAME_OBJECTIVE):
            return replace(point, x=penalised.x)
    return point
