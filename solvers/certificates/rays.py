"""Rays of a program: directions in which a feasible point can move without end while the objective falls.

Along a direction d, a quadratic function is f(x) + t·∇f(x)·d + t²·d'Hd/2. A ray must have Hd = 0 in every row, and must
leave the variables of general terms alone. Each row is then linear in t, so that the rays form a polyhedral cone. HiGHS
searches that cone, and its answer is checked here. The conditions are sufficient and not necessary: an objective such
as −log(y) has no least value, and no ray.

Integer variables count as continuous. The cone has rational data, so some multiple of a ray is whole where it must be
(Meyer, "On the existence of optimal solutions to integer and mixed-integer programming problems").
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrothermal.solvers.backends import highs
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, Quadratic, Rows, columns_of, summed

_ROUNDING = 1e-11
"""The share of the sum of a row's absolute terms by which a ray may miss that row."""
_FALL = 1e-9
"""The same share, by which the objective must fall."""


def improving(program: Program, control: Control, x: Array | None = None) -> Array | None:
    """A ray from the feasible point `x`, with a largest entry of 1, or None if none is found.

    Without a point, the slopes that depend on it are left out. The answer then only says whether to look for one.
    """
    moving = _movable(program)
    objective, concave = _without_concave_squares(program.objective, moving)
    slopes, depends_on_point = _slopes(objective, moving, x)
    cost = summed(slopes.column, slopes.value, len(moving))
    rises, falls = moving & np.isposinf(program.high), moving & np.isneginf(program.low)
    # A negative square outgrows any slope, so a move of its variable in either direction will do.
    directions = concave.copy()
    if x is None and depends_on_point.any():
        _, left, right, _ = objective.quadratic
        directions[np.r_[left, right][np.tile(moving[left] != moving[right], 2)]] = True
        directions &= moving
    costs = [own for own in _costs(cost, directions, rises) if (own[rises] < 0).any() or (own[falls] > 0).any()]
    if not costs:
        return None
    cone = _cone(program, objective, moving, x)
    cone = replace(cone, low=-1.0 * falls[moving], high=1.0 * rises[moving])
    for own in (own[moving] for own in costs):
        search = replace(cone, objective=Rows.single(np.arange(len(own)), own / np.abs(own).max()))
        point = highs.Highs().solve(search, control).point
        found = np.where(np.abs(point.x) > 1e-14, point.x, 0.0)
        if point.converged and _is_improving(search, found):
            ray = np.zeros(len(moving))
            ray[moving] = found / np.abs(found).max()
            return ray
    return None


def _costs(slopes: Array, either_way: Array, rises: Array) -> Iterator[Array]:
    yield slopes
    if either_way.any():
        yield np.where(rises, -1.0, 1.0) * either_way
        yield 1.0 * either_way


def _movable(program: Program) -> Array:
    moving = np.isinf(program.low) | np.isinf(program.high)
    for term in (term for rows in (program.objective, program.rows) for term in rows.general if term.factor):
        moving[list(columns_of(term.tree))] = False
    return moving


def _without_concave_squares(objective: Rows, moving: Array) -> tuple[Rows, Array]:
    """The objective without the negative squares of movable variables that are in no other product, and those."""
    terms = objective.merged().quadratic
    _, left, right, value = terms
    concave, coupled = np.zeros(len(moving), bool), (left != right) & (value != 0)
    concave[left[(left == right) & (value < 0)]] = True
    concave[np.r_[left[coupled], right[coupled]]] = False
    concave &= moving
    return replace(objective, quadratic=Quadratic(*(part[~concave[left]] for part in terms))), concave


def _slopes(rows: Rows, moving: Array, x: Array | None) -> tuple[Linear, Array]:
    """The rows' slopes in the movable variables, and by row whether those are unknown for want of a point."""
    row, left, right, value = rows.quadratic
    parts, unknown = [rows.linear], np.zeros(len(rows), bool)
    for column, other in ((left, right), (right, left)):
        # Products of two movable variables add nothing to the slope along a ray, since Hd = 0.
        mixed = moving[column] & ~moving[other] & (value != 0)
        if x is None:
            unknown[row[mixed]] = True
        else:
            parts.append(Linear(row[mixed], column[mixed], (value * x[other])[mixed]))
    slopes = Linear(*map(np.concatenate, zip(*parts)))
    return Linear(*(part[moving[slopes.column] & (slopes.value != 0)] for part in slopes)), unknown


def _hessian_rows(rows: Rows, moving: Array, first: int) -> Linear:
    """The equations Hd = 0 of every row, numbered from `first`."""
    terms = rows.merged().quadratic
    row, left, right, value = (part[moving[terms.left] & moving[terms.right] & (terms.value != 0)] for part in terms)
    _, place = np.unique(np.tile(row, 2) * len(moving) + np.r_[left, right], return_inverse=True)
    return Linear(first + place, np.r_[right, left], np.tile(value, 2))


def _cone(program: Program, objective: Rows, moving: Array, x: Array | None) -> Program:
    """The rows that a ray must keep, in the movable variables alone, each scaled to a largest entry of 1."""
    slopes, unknown = _slopes(program.rows, moving, x)
    parts, count = [slopes], len(program.rows)
    for rows in (program.rows, objective):
        parts.append(_hessian_rows(rows, moving, count))
        count = int(parts[-1].row.max(initial=count - 1)) + 1
    row, column, value = map(np.concatenate, zip(*parts))
    low, high, sizes = np.zeros((3, count))
    low[: len(unknown)][np.isinf(program.row_low) | unknown] = -np.inf
    high[: len(unknown)][np.isinf(program.row_high) | unknown] = np.inf
    np.maximum.at(sizes, row, np.abs(value))
    rows = Rows(np.zeros(count), Linear(row, (np.cumsum(moving) - 1)[column], value / sizes[row])).take(sizes > 0)
    zero = np.zeros(moving.sum())
    return Program(objective, rows, low[sizes > 0], high[sizes > 0], zero, zero, zero, zero.astype(bool))


def _is_improving(cone: Program, ray: Array) -> bool:
    keeps_rows = (cone.row_misses(ray) <= _ROUNDING * cone.rows.magnitudes(ray)).all()
    return bool(keeps_rows and cone.value(ray) < -_FALL * cone.objective.magnitudes(ray)[0])
