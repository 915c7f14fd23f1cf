"""Rays of a program: directions in which a feasible point can move indefinitely while the objective decreases.

Along a direction d, a quadratic function is f(x) + t·∇f(x)·d + t²·d'Hd/2. A ray must have Hd = 0 in every row, and must
leave the variables of general terms alone. Each row is then linear in t, so that the rays form a polyhedral cone. HiGHS
searches that cone, and its answer is checked here. The conditions are sufficient and not necessary: an objective such
as −log(y) has no least value, and no ray.

Integer variables count as continuous. The cone has rational data, so some multiple of a ray is integer where it must be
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
"""The share of the sum of a row's absolute terms by which a ray may violate that row. It allows for rounding only."""
_MIN_DECREASE = 1e-9
"""The share by which the objective must decrease. It is well above `_ROUNDING`, so that rounding cannot cause it."""
_ZERO_ENTRY = 1e-14
"""An entry of the LP's solution, which lies between −1 and 1, is rounding error below this."""


def improving(program: Program, control: Control, x: Array | None = None) -> Array | None:
    """Return an improving ray from the feasible point `x`, with a largest entry of 1, or None if none is found.

    Without a point, the slopes that depend on it are left out. The answer then only says whether to look for one.
    """
    movable = _movable(program)
    objective, concave = _without_concave_squares(program.objective, movable)
    slopes, depends_on_point = _slopes(objective, movable, x)
    cost = summed(slopes.column, slopes.value, len(movable))
    unbounded_above, unbounded_below = movable & np.isposinf(program.high), movable & np.isneginf(program.low)
    # A negative square outgrows any slope, so a move of its variable in either direction will do.
    directions = concave.copy()
    if x is None and depends_on_point.any():
        _, left, right, _ = objective.quadratic
        directions[np.r_[left, right][np.tile(movable[left] != movable[right], 2)]] = True
        directions &= movable
    costs = [
        candidate
        for candidate in _costs(cost, directions, unbounded_above)
        if (candidate[unbounded_above] < 0).any() or (candidate[unbounded_below] > 0).any()
    ]
    if not costs:
        return None
    cone = _cone(program, objective, movable, x)
    cone = replace(cone, low=-1.0 * unbounded_below[movable], high=1.0 * unbounded_above[movable])
    for candidate in (candidate[movable] for candidate in costs):
        search = replace(cone, objective=Rows.single(np.arange(len(candidate)), candidate / np.abs(candidate).max()))
        point = highs.Highs().solve(search, control).point
        found = np.where(np.abs(point.x) > _ZERO_ENTRY, point.x, 0.0)
        if point.converged and _is_improving(search, found):
            ray = np.zeros(len(movable))
            ray[movable] = found / np.abs(found).max()
            return ray
    return None


def _costs(slopes: Array, either_way: Array, unbounded_above: Array) -> Iterator[Array]:
    yield slopes
    if either_way.any():
        yield np.where(unbounded_above, -1.0, 1.0) * either_way
        yield 1.0 * either_way


def _movable(program: Program) -> Array:
    movable = np.isinf(program.low) | np.isinf(program.high)
    for term in (term for rows in (program.objective, program.rows) for term in rows.general if term.factor):
        movable[list(columns_of(term.tree))] = False
    return movable


def _without_concave_squares(objective: Rows, movable: Array) -> tuple[Rows, Array]:
    """Remove the negative squares of movable variables that are in no other product, and also return their mask."""
    terms = objective.merged().quadratic
    _, left, right, value = terms
    concave, coupled = np.zeros(len(movable), bool), (left != right) & (value != 0)
    concave[left[(left == right) & (value < 0)]] = True
    concave[np.r_[left[coupled], right[coupled]]] = False
    concave &= movable
    return replace(objective, quadratic=Quadratic(*(part[~concave[left]] for part in terms))), concave


def _slopes(rows: Rows, movable: Array, x: Array | None) -> tuple[Linear, Array]:
    """Return the Jacobian in the movable variables, and a mask of the rows in which it is unknown without `x`."""
    row, left, right, value = rows.quadratic
    parts, unknown = [rows.linear], np.zeros(len(rows), bool)
    for column, other in ((left, right), (right, left)):
        # Products of two movable variables add nothing to the slope along a ray, since Hd = 0.
        mixed = movable[column] & ~movable[other] & (value != 0)
        if x is None:
            unknown[row[mixed]] = True
        else:
            parts.append(Linear(row[mixed], column[mixed], (value * x[other])[mixed]))
    slopes = Linear(*map(np.concatenate, zip(*parts)))
    return Linear(*(part[movable[slopes.column] & (slopes.value != 0)] for part in slopes)), unknown


def _hessian_rows(rows: Rows, movable: Array, first: int) -> Linear:
    """Return the equations Hd = 0 of every row, numbered from `first`."""
    terms = rows.merged().quadratic
    row, left, right, value = (part[movable[terms.left] & movable[terms.right] & (terms.value != 0)] for part in terms)
    _, place = np.unique(np.tile(row, 2) * len(movable) + np.r_[left, right], return_inverse=True)
    return Linear(first + place, np.r_[right, left], np.tile(value, 2))


def _cone(program: Program, objective: Rows, movable: Array, x: Array | None) -> Program:
    """Return the recession cone in the movable variables, with each row scaled to a largest entry of 1."""
    slopes, unknown = _slopes(program.rows, movable, x)
    parts, count = [slopes], len(program.rows)
    for rows in (program.rows, objective):
        parts.append(_hessian_rows(rows, movable, count))
        count = int(parts[-1].row.max(initial=count - 1)) + 1
    row, column, value = map(np.concatenate, zip(*parts))
    low, high, sizes = np.zeros((3, count))
    low[: len(unknown)][np.isinf(program.row_low) | unknown] = -np.inf
    high[: len(unknown)][np.isinf(program.row_high) | unknown] = np.inf
    np.maximum.at(sizes, row, np.abs(value))
    rows = Rows(np.zeros(count), Linear(row, (np.cumsum(movable) - 1)[column], value / sizes[row])).take(sizes > 0)
    zero = np.zeros(movable.sum())
    return Program(objective, rows, low[sizes > 0], high[sizes > 0], zero, zero, zero, zero.astype(bool))


def _is_improving(cone: Program, ray: Array) -> bool:
    feasible = (cone.row_violations(ray) <= _ROUNDING * cone.rows.magnitudes(ray)).all()
    return bool(feasible and cone.value(ray) < -_MIN_DECREASE * cone.objective.magnitudes(ray)[0])
