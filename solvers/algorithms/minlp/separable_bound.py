"""A lower bound that needs no solver, so that even the shortest time limit gives one."""

import numpy as np

from hydrothermal.models import ranges
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP
from hydrothermal.solvers.program.matrix_form import Program

_LARGE_BOUND = 1e100
"""Replaces an infinite upper bound. Its square is still a finite number."""
_UNBOUNDED = -1e50
"""A total below this can only come from `_LARGE_BOUND`, and is no bound."""


def separable_bound(nlp: FixedChoiceNLP) -> float:
    """Minimise each term of the objective separately over the derived ranges, and return the sum."""
    system = nlp.system
    program: Program = nlp.exact
    water = ranges.water_ranges(system)
    low, high = program.low.copy(), program.high.copy()
    for variable, (least, most) in (
        (nlp.model.power, ranges.power_range(system, water)),
        (nlp.model.volume, water.volume),
    ):
        columns = nlp.columns(variable)
        low[columns], high[columns] = nlp.scaled(least, columns), nlp.scaled(most, columns)
    objective = program.objective
    _, left, right, value = objective.quadratic
    mixed = left != right
    if (value[mixed] < 0).any() or (low[np.r_[left[mixed], right[mixed]]] < 0).any():
        return -np.inf
    if any(factor < 0 for _, factor, _ in objective.general):  # the sines and exponentials are never negative
        return -np.inf
    square = np.bincount(left[~mixed], value[~mixed], len(low))
    slope = np.bincount(objective.linear.column, objective.linear.value, len(low))
    used = (square != 0) | (slope != 0)
    square, slope, low, high = square[used], slope[used], low[used], np.minimum(high[used], _LARGE_BOUND)
    vertex = np.clip(np.divide(-slope, 2 * square, out=low.copy(), where=square > 0), low, high)
    total = float(objective.constant[0] + np.min([(square * x + slope) * x for x in (low, high, vertex)], axis=0).sum())
    return total if total > _UNBOUNDED else -np.inf
