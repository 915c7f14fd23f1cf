"""A starting point at which a program's general terms can be evaluated, for a retry after an evaluation error."""

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Program, Rows, Tree, columns_of

_TRIALS = (0.3, -0.3, 1.5, -1.5, 1e-2, 10.0, -10.0, 1e-4, 1e2, -1e2, 1e4, -1e4)
"""Values of a scaled variable, in the order in which they are tried: those of order one first."""
_JITTER = (0.5, 1.5)
"""Each variable gets a trial value times a random factor in this range, for terms such as 1/(y − z)."""
_BOUND_MARGIN = 0.1
"""Trial values stay this share of the range (or of 1) inside the bounds, where terms are most often singular."""
_NEIGHBOURHOOD = 1e-6
"""The terms must also be defined this far from the point: well above rounding error, and well below any trial value."""


def evaluable(program: Program) -> Array | None:
    """Return the start with the variables of the failing terms moved, or None if no term fails or no trial helps."""
    trees = program.trees
    x = np.clip(program.start, program.low, program.high)
    if not trees:
        return None
    terms = Rows.of_trees(trees)
    if not (columns := _failing_columns(program, terms, trees, x)):
        return None
    random, margin = np.random.default_rng(0), _BOUND_MARGIN * np.minimum(program.high - program.low, 1.0)
    for trial in _TRIALS * 2:
        values = trial * random.uniform(*_JITTER, len(x))
        x[columns] = np.clip(values, program.low + margin, program.high - margin)[columns]
        if not (columns := _failing_columns(program, terms, trees, x)):
            return x
    return None


def _failing_columns(program: Program, terms: Rows, trees: list[Tree], x: Array) -> list[int]:
    """Return the variables of the terms that fail at or near x. At zero, y**1.5 lacks only its second derivative."""
    step, failing = _NEIGHBOURHOOD * np.random.default_rng(0).uniform(0.5, 1.0, len(x)), np.zeros(len(terms), bool)
    for near in (x, np.minimum(x + step, program.high), np.maximum(x - step, program.low)):
        row, _, slope = terms.jacobian(near)
        failing |= ~np.isfinite(terms.values(near))
        failing[row[~np.isfinite(slope)]] = True
    return sorted({column for row in np.flatnonzero(failing) for column in columns_of(trees[row])})
