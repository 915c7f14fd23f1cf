"""A linear stand-in for everything in a program that is not linear, apart from the turbines."""

from dataclasses import replace

import numpy as np

from hydrothermal.solvers.algorithms.turbines.extension import Extension
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Program, Quadratic, Rows, columns_of, summed

_DISTANCES = np.array([0.004, 0.01, 0.02, 0.035, 0.06, 0.1, 0.16, 0.25, 0.4, 0.7, 1.5, 5.0, 100.0])
"""Where a square gets tangents, to both sides of the point and in the column's scale. They are dense near the point."""
_PENALTY = 100.0
"""A violated linearised row costs this many times the objective's steepest slope, which outweighs any gain from it."""
_SPILL_WEIGHT = 1e-7
"""In the program's scale. It exceeds the LP's dual tolerance, and is too small to change a cost or a price."""


def _convex_squares(objective: Rows) -> Array:
    """Return, by quadratic term, whether it is a square with a positive factor."""
    return (objective.quadratic.left == objective.quadratic.right) & (objective.quadratic.value >= 0)


def is_relaxed_by_tangents(program: Program) -> bool:
    """Whether the linear model is a relaxation, as it is with linear rows and an objective of convex squares."""
    convex = _convex_squares(program.objective) | (program.objective.quadratic.value == 0)
    return bool(convex.all() and not program.objective.general and program.rows.is_linear.all())


def penalty(program: Program, x: Array) -> float:
    return _PENALTY * max(float(np.abs(program.objective.gradient(x, np.ones(1))).max()), 1.0)


def add_slacks(extension: Extension, rows: Array, size: Array | float, cost: float) -> None:
    """Let rows be violated to either side, at this cost per `size`."""
    for sign in (1.0, -1.0):
        slacks = extension.add_columns(np.zeros(rows.shape), np.inf)
        extension.add_terms(rows, slacks, sign * size)
        extension.add_costs(slacks, cost)


def discourage_spill(problem: TurbineProblem, extension: Extension) -> None:
    """Break ties against spill that gains nothing."""
    extension.add_costs(problem.spill, _SPILL_WEIGHT / problem.size(problem.spill))


def linear_model(problem: TurbineProblem, program: Program, x: Array, radius: float = np.inf) -> Extension:
    """Return the program with each convex square of the objective as the maximum of tangents around `x`.

    Every other nonlinear term is replaced by its tangent at `x`. Its variables then stay within `radius` of `x`, and
    its row may be violated at a penalty.
    """
    objective, rows, convex = program.objective, program.rows, _convex_squares(program.objective)
    others = replace(objective, quadratic=Quadratic(*(part[~convex] for part in objective.quadratic)))
    factors = summed(objective.quadratic.left[convex], objective.quadratic.value[convex], len(x))
    squared = np.flatnonzero(factors)
    tangent = others.tangent(x)
    tangent = replace(tangent, constant=tangent.constant + factors @ x**2)
    curved = np.flatnonzero(~rows.is_linear)
    extension = problem.extension(replace(program, objective=tangent, rows=rows.tangent(x) if len(curved) else rows))
    add_slacks(extension, curved, 1.0, penalty(program, x))
    moving = [column for part in (others, rows) for term in part.general for column in columns_of(term.tree)]
    near = np.unique(np.r_[moving, *others.quadratic[1:3], *rows.quadratic[1:3]]).astype(int)
    near = near[~program.integer[near]]
    extension.restrict(near, *(problem.values(x + side, near) for side in (-radius, radius)))

    # Each tangent holds from the midpoint before its own point to the midpoint after it.
    distances = np.r_[0.0, _DISTANCES if radius >= _DISTANCES[0] else np.r_[radius, 3 * radius, _DISTANCES[1::2]]]
    distances = np.unique(distances)
    widths = np.diff(np.r_[0.0, (distances[:-1] + distances[1:]) / 2, np.inf])
    at, size = problem.values(x, squared), problem.size(squared)
    links = extension.add_rows(at, at, size)
    extension.add_terms(links, squared, 1.0)
    for sign in (1.0, -1.0):
        steps = extension.add_columns(np.zeros((len(squared), 1)), widths)
        extension.add_terms(links[:, None], steps, -sign * size[:, None])
        extension.add_costs(steps, 2 * factors[squared, None] * (sign * x[squared, None] + distances))
    return extension
