"""A starting point at which a program's general terms can be evaluated, for a retry after an evaluation error."""

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import General, Program, Rows, Tree, columns_of

_TRIALS = (0.3, -0.3, 1.5, -1.5, 1e-2, 10.0, -10.0, 1e-4, 1e2, -1e2, 1e4, -1e4)
"""Values of a scaled variable, in the order in which they are tried."""
_NEIGHBOURHOOD = 1e-6


def evaluable(program: Program) -> Array | None:
    """The start, with only the variables of the failing terms moved. None if no term fails, or no trial helps."""
    trees = [term.tree for rows in (program.objective, program.rows) for term in rows.general]
    x = np.clip(program.start, program.low, program.high)
    if not trees:
        return None
    nothing = Rows.single(np.zeros(0, int), np.zeros(0)).linear
    terms = Rows(np.zeros(len(trees)), nothing, general=[General(row, 1.0, tree) for row, tree in enumerate(trees)])
    if not (columns := _failing_columns(program, terms, trees, x)):
        return None
    random, margin = np.random.default_rng(0), 0.1 * np.minimum(program.high - program.low, 1.0)
    for trial in _TRIALS * 2:
        values = trial * random.uniform(0.5, 1.5, len(x))  # unequal, for terms such as 1/(y − z)
        x[columns] = np.clip(values, program.low + margin, program.high - margin)[columns]
        if not (columns := _failing_columns(program, terms, trees, x)):
            return x
    return None


def _failing_columns(program: Program, terms: Rows, trees: list[Tree], x: Array) -> list[int]:
    """The neighbourhood counts too: y**1.5 has a value and a slope at zero, but no second derivative."""
    step, failing = _NEIGHBOURHOOD * np.random.default_rng(0).uniform(0.5, 1.0, len(x)), np.zeros(len(terms), bool)
    for near in (x, np.minimum(x + step, program.high), np.maximum(x - step, program.low)):
        row, _, slope = terms.jacobian(near)
        failing |= ~np.isfinite(terms.values(near))
        failing[row[~np.isfinite(slope)]] = True
    return sorted({column for row in np.flatnonzero(failing) for column in columns_of(trees[row])})
