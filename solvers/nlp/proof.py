"""A lower bound on a program's optimum from a point and its multipliers, with no help from the solver that found them.

For any multipliers of the right sign, the Lagrangian lies at or below the objective on the feasible set. That set lies
in the subspace of the linear equalities. If the Lagrangian is convex there, its tangent at the point lies below it, and
the tangent's least value within the variables' bounds is a lower bound.
"""

import casadi
import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.duality import possible_fall
from hydrothermal.solvers.nlp.derivatives import sparse
from hydrothermal.solvers.nlp.program import Point, Program, Tree, columns_of, summed

_FLATNESS = 1e-9
"""Negative curvature up to this share of the objective per variable is taken for rounding error."""
_LONGEST_ROW = 400
"""Longer equalities would make the test dense. Leaving one out can lose a proof, but cannot make a false one."""


def lower_bound(program: Program, point: Point) -> float | None:
    """The better of the bounds from the point's multipliers and from none. None if neither Lagrangian is convex."""
    best = _bound(program, point.x, point.multipliers)
    if best is None or program.value(point.x) - best > 1e-9 * abs(program.value(point.x)):
        free = _bound(program, point.x, np.zeros(len(program.rows)), beat=best)
        best = best if free is None else free
    return best


def _bound(program: Program, x: Array, multipliers: Array, beat: float | None = None) -> float | None:
    side = np.where(multipliers > 0, program.row_high, program.row_low)
    multipliers = np.where(np.isfinite(side), multipliers, 0.0)
    value = program.value(x)
    lagrangian = value + multipliers @ (program.rows.values(x) - np.where(multipliers != 0, side, 0.0))
    slope = program.objective.gradient(x, np.ones(1)) + program.rows.gradient(x, multipliers)
    bound = float(lagrangian - possible_fall(slope, x, program.low, program.high, 1.0))
    if not np.isfinite(bound) or (beat is not None and bound <= beat):
        return None
    if not multipliers.any() and value - bound > 1e-4 * max(abs(value), 1.0):
        return None  # true, but too weak to be worth reporting
    return bound if _is_convex(program, multipliers, _FLATNESS * max(abs(value) / len(x), 1e-3)) else None


def _is_convex(program: Program, multipliers: Array, flatness: float) -> bool:
    free = program.low < program.high
    for rows, weights in ((program.objective, np.ones(1)), (program.rows, multipliers)):
        for row, factor, tree in rows.general:
            weight = factor * weights[row]
            if weight and free[list(columns_of(tree))].any() and not (weight > 0 and _is_convex_term(tree)):
                return False
    own, terms = program.objective.quadratic, program.rows.quadratic
    left, right = np.r_[own.left, terms.left], np.r_[own.right, terms.right]
    value = np.r_[own.value, terms.value * multipliers[terms.row]]
    kept = free[left] & free[right] & (value != 0)
    count = len(free)
    if _is_dominant(left[kept], right[kept], value[kept], count, flatness):
        return True
    half = sparse(left[kept], right[kept], value[kept], (count, count))
    hessian = half + half.T + flatness * casadi.DM.eye(count)
    if _is_positive(hessian):
        return True
    # H is positive on the null space of A if H + ρ·AᵀA is positive for some ρ.
    equalities = _linear_equalities(program, free)
    gram = casadi.mtimes(equalities.T, equalities)
    size = float(np.abs(value[kept]).max())
    # Rounding in the factorisation grows with ρ, and must stay below the flatness allowed.
    penalties = [rho for rho in size * 10.0 ** np.arange(1, 12, 2) if rho < 1e14 * flatness] + [1e14 * flatness]
    return bool(gram.nnz()) and any(_is_positive(hessian + rho * gram) for rho in penalties)


def _is_dominant(left: Array, right: Array, value: Array, count: int, flatness: float) -> bool:
    """Gershgorin's test on the Hessian scaled to a unit diagonal. It settles most cases without a factorisation."""
    own = left == right
    diagonal = summed(left[own], 2 * value[own], count) + flatness
    if (diagonal <= 0).any():
        return False
    left, right = left[~own], right[~own]
    coupling = np.abs(value[~own]) / np.sqrt(diagonal[left] * diagonal[right])
    return bool((summed(left, coupling, count) + summed(right, coupling, count) < 1).all())


def _linear_equalities(program: Program, free: Array) -> casadi.DM:
    row, column, value = program.rows.linear
    usable = program.rows.is_linear & (program.row_low == program.row_high)
    usable &= np.bincount(row, minlength=len(usable)) <= _LONGEST_ROW
    kept = usable[row] & free[column]
    return sparse(row[kept], column[kept], value[kept], (len(usable), len(free)))


def _is_positive(matrix: casadi.DM) -> bool:
    """A symmetric matrix is positive definite exactly if its LDLᵀ factors, with no pivoting, have a positive D."""
    return bool((np.array(casadi.ldl(matrix, True)[0].nonzeros()) > 0).all())


def _is_convex_term(tree: Tree) -> bool:
    return isinstance(tree, tuple) and tree[0] == "exp" and _is_affine(tree[1])


def _is_affine(tree: Tree) -> bool:
    if not isinstance(tree, tuple) or tree[0] == "x":
        return True
    varying = [argument for argument in tree[1:] if isinstance(argument, tuple)]
    return (tree[0] == "+" or (tree[0] == "*" and len(varying) < 2)) and all(map(_is_affine, varying))
