"""From the optimum of a relaxation to whole numbers, for integer variables that only switch something on or off."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program

Solve = Callable[[Program], Point]

_FITS = 1e-7
_DIVES, _LOOSENINGS = 40, 3


def misses(program: Program, x: Array, columns: Array, values: Array) -> Array:
    """Per column, the worst miss of a row or bound if it alone took that value."""
    step = np.zeros(len(x))
    step[columns] = values - x[columns]
    row, column, slope = program.rows.jacobian(x)
    own = np.isin(column, columns)
    row, column = row[own], column[own]
    moved = program.rows.values(x)[row] + slope[own] * step[column]
    worst = np.maximum(program.low - x - step, x + step - program.high).clip(min=0.0)
    np.maximum.at(worst, column, np.maximum(program.row_low[row] - moved, moved - program.row_high[row]))
    return worst[columns]


def nearest(program: Program, x: Array, columns: Array) -> tuple[Array, Array]:
    """For each column the whole value that misses least, and that miss."""
    sides = np.floor(x[columns] + 1e-9), np.ceil(x[columns] - 1e-9)
    down, up = (misses(program, x, columns, side) for side in sides)
    rises = np.where(np.abs(up - down) > 1e-12, up < down, x[columns] - sides[0] > 0.5)
    return np.where(rises, sides[1], sides[0]), np.where(rises, up, down)


def rounded(program: Program, x: Array, columns: Array) -> Array | None:
    """The point with these columns whole and all others as they are, if that keeps every row."""
    whole = x.copy()
    whole[columns] = nearest(program, x, columns)[0]
    return whole if program.violation(whole) <= _FITS else None


def dive(program: Program, point: Point, columns: Array, solve: Solve) -> Point | None:
    """Fix the columns that cannot be rounded, and solve again, until all can. The point comes back rounded."""
    for _ in range(_DIVES):
        if not point.converged:
            return None
        if (whole := rounded(program, point.x, columns)) is not None:
            return replace(point, x=whole)
        values, missed = nearest(program, point.x, columns)
        stuck = missed > _FITS if missed.max(initial=0.0) > _FITS else np.ones(len(columns), bool)
        worst = np.arange(len(columns)) == missed.argmax()
        other = values + np.sign(point.x[columns] - values)
        for which, to in ((stuck, values), *[(worst, values)] * (int(stuck.sum()) > 1), (worst, other)):
            trial = program.fixing(columns[which], to[which])
            if (found := solve(replace(trial, start=np.clip(point.x, trial.low, trial.high)))).converged:
                break
        program, point = trial, found
    return None


def held_where_needed(program: Program, x: Array, columns: Array, solve: Solve) -> tuple[Program, Point]:
    """The continuous program whose slopes are those of a point with whole `columns`, and its optimum.

    A switch that could stand either way stays open, so that an idle store may go both ways for the next MW. Only where
    the relaxation would gain by that is it held too.
    """
    value, whole = program.value(x), x[columns]
    held = np.minimum(*(misses(program, x, columns, whole + step) for step in (-1, 1))) > 10 * _FITS
    for count in range(_LOOSENINGS + 1):
        partial = replace(program.fixing(columns[held], whole[held]), start=x)
        point = solve(partial)
        if held.all():
            break
        stuck = nearest(partial, point.x, columns)[1] > _FITS
        if point.converged and partial.value(point.x) >= value - 1e-9 * max(abs(value), 1.0):
            break
        held = held | stuck if (stuck & ~held).any() and count < _LOOSENINGS - 1 else np.ones_like(held)
    return partial, point
