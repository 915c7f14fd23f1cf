"""A diving heuristic for indicator binaries, and the choice of those to fix when prices are computed.

An indicator, such as a storage unit's direction, can often be rounded without moving any other variable. See Berthold,
"Primal heuristics for mixed integer programs". A commitment's on/off variables have their own dive, in
`commitment/primal_heuristics.py`.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program

Solve = Callable[[Program], Point]

_FEASIBILITY_TOLERANCE = 1e-7
"""The scaled violation that rounding may cause. It lies between the solvers' tolerances and the verifier's."""
_CLEAR_VIOLATION = 10 * _FEASIBILITY_TOLERANCE
"""A binary is determined by the schedule if its other value causes more than this, which is clearly not noise."""
INTEGER_NOISE = 1e-9
"""A value this near to an integer is rounded only to that integer. This is the LP's feasibility tolerance."""
_TIE_TOLERANCE = 1e-12
"""Violations that differ by less are equal up to floating-point error."""
_SAME_OBJECTIVE = 1e-9
"""A relaxation whose objective is lower by less than this share has gained only rounding error."""
_MAX_STEPS = 40
"""This limits the solves of a dive that makes little progress."""
_PARTIAL_FIXINGS = 3
"""The number of solves with some binaries left relaxed, before all are fixed. Each costs a solve."""


def violations(program: Program, x: Array, columns: Array, values: Array) -> Array:
    """Return, for each column, the largest violation of a row or bound if it alone took its given value."""
    step = np.zeros(len(x))
    step[columns] = values - x[columns]
    row, column, slope = program.rows.jacobian(x)
    selected = np.isin(column, columns)
    row, column = row[selected], column[selected]
    moved = program.rows.values(x)[row] + slope[selected] * step[column]
    worst = np.maximum(program.low - x - step, x + step - program.high).clip(min=0.0)
    np.maximum.at(worst, column, np.maximum(program.row_low[row] - moved, moved - program.row_high[row]))
    return worst[columns]


def nearest(program: Program, x: Array, columns: Array) -> tuple[Array, Array]:
    """Return, for each column, the adjacent integer with the smaller violation, and that violation."""
    sides = np.floor(x[columns] + INTEGER_NOISE), np.ceil(x[columns] - INTEGER_NOISE)
    down, up = (violations(program, x, columns, side) for side in sides)
    round_up = np.where(np.abs(up - down) > _TIE_TOLERANCE, up < down, x[columns] - sides[0] > 0.5)
    return np.where(round_up, sides[1], sides[0]), np.where(round_up, up, down)


def rounded(program: Program, x: Array, columns: Array) -> Array | None:
    """Return the point with only these columns rounded, or None if that violates a row."""
    integral = x.copy()
    integral[columns] = nearest(program, x, columns)[0]
    return integral if program.violation(integral) <= _FEASIBILITY_TOLERANCE else None


def dive(program: Program, point: Point, columns: Array, solve: Solve) -> Point | None:
    """Fix the columns that cannot be rounded and solve again, until all can. Return the rounded point, or None.

    If fixing them all is infeasible, only the most violated one is fixed, first at its better value and then at the
    other.
    """
    for _ in range(_MAX_STEPS):
        if not point.converged:
            return None
        if (integral := rounded(program, point.x, columns)) is not None:
            return replace(point, x=integral)
        values, violation = nearest(program, point.x, columns)
        unroundable = (
            violation > _FEASIBILITY_TOLERANCE
            if violation.max(initial=0.0) > _FEASIBILITY_TOLERANCE
            else np.ones(len(columns), bool)
        )
        worst = np.arange(len(columns)) == violation.argmax()
        other = values + np.sign(point.x[columns] - values)
        for which, targets in (
            (unroundable, values),
            *[(worst, values)] * (int(unroundable.sum()) > 1),
            (worst, other),
        ):
            trial = program.fixing(columns[which], targets[which])
            if (found := solve(replace(trial, start=np.clip(point.x, trial.low, trial.high)))).converged:
                break
        program, point = trial, found
    return None


def fix_determined_binaries(program: Program, x: Array, columns: Array, solve: Solve) -> tuple[Program, Point]:
    """Return the continuous program that gives the prices at a point with integer `columns`, and its optimum.

    A binary that could take either value stays relaxed, so that an idle storage unit may charge or discharge for the
    next MW. It is fixed too if the relaxation would otherwise find a lower objective.
    """
    value, integral = program.value(x), x[columns]
    fixed = np.minimum(*(violations(program, x, columns, integral + step) for step in (-1, 1))) > _CLEAR_VIOLATION
    for count in range(_PARTIAL_FIXINGS + 1):
        partial = replace(program.fixing(columns[fixed], integral[fixed]), start=x)
        point = solve(partial)
        if fixed.all():
            break
        unroundable = nearest(partial, point.x, columns)[1] > _FEASIBILITY_TOLERANCE
        if point.converged and partial.value(point.x) >= value - _SAME_OBJECTIVE * max(abs(value), 1.0):
            break
        fixed = (
            fixed | unroundable
            if (unroundable & ~fixed).any() and count < _PARTIAL_FIXINGS - 1
            else np.ones_like(fixed)
        )
    return partial, point
