"""A lower bound on a program's optimum from a point and its multipliers, with no help from the solver that found them.

For any multipliers of the right sign, the Lagrangian lies at or below the objective on the feasible set. That set lies
in the subspace of the linear equalities. If the Lagrangian is convex there, its tangent at the point lies below it, and
the tangent's least value within the variables' ranges is a lower bound.

In floating point, a semidefinite Hessian cannot be told from a slightly indefinite one. The Hessian is therefore
regularised by a small positive diagonal, whose largest effect over the ranges is subtracted from the bound.
"""

from functools import cached_property

import casadi
import numpy as np

from hydrothermal.solvers.certificates.duality import max_decrease
from hydrothermal.solvers.certificates.tolerances import UNBOUNDED_RANGE
from hydrothermal.solvers.program import bound_propagation
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.derivatives import sparse
from hydrothermal.solvers.program.matrix_form import Point, Program, Tree, columns_of, summed

_REGULARISATIONS = (1e-7, 1e-10)
"""The larger and the smaller regularisation, by the share of the objective that each takes off the bound. The larger
is a tenth of the default gap."""
_MIN_OBJECTIVE_SHARE, _MIN_OBJECTIVE = 1e-4, 1e-12
"""So that the regularisation is never zero, the objective counts as at least this share of the smallest quadratic
term, and as at least this number."""
_ROUNDING = 4 * np.finfo(float).eps
"""The rounding error of a row's value, relative to the sum of its absolute terms."""
_DIAGONAL_ROUNDING, _MAX_PENALTY_RATIO = 1e-14, 1e14
"""The factorisation's relative error is taken as about 50 machine epsilons. The penalty ρ may exceed the
regularisation by at most the inverse of that."""
_PENALTIES = 10.0 ** np.arange(1, 12, 2)
"""The values of ρ that are tried, relative to the largest quadratic term. Each costs one factorisation."""
_TIGHT_GAP, _MAX_REPORTED_GAP = 1e-9, 1e-4
"""Relative gaps far below and far above the default. No work is spent on improving a bound within the first, and a
bound without multipliers is not reported beyond the second."""
_ZERO_GRADIENT, _GRADIENT_CANCELLATION, _GRADIENT_ERROR = 1e-15, 1e-6, 1e-10
"""An entry of the Lagrangian's gradient is numerical error if it is below the first, or below the second (the KKT
tolerance) times its terms plus, for a variable that occurs in a row, the third (IPOPT's tolerance)."""
_FAR_BOUND = 1e4
"""A bound this many times a variable's size away is treated as infinite, or rounding would spoil the result."""
_MIN_RADIUS, _MAX_RADIUS = 1e-3, 1e30
"""The scale of a variable in the convexity test is at least the first, which keeps the matrix well conditioned.
From the second on, the variable counts as unbounded, which keeps products of scales from overflowing."""
_MAX_ROW_NONZEROS = 400
"""Longer equalities would make the test dense. Leaving one out can lose a proof, but cannot make a false one."""


def lower_bound(program: Program, point: Point) -> float | None:
    """Return the better of the bounds from the point's multipliers and from zero ones, or None if neither is proven."""
    proof = _Proof(program, point.x)
    best = proof.bound(point.multipliers)
    if best is None or proof.value - best > _TIGHT_GAP * abs(proof.value):
        unconstrained = proof.bound(np.zeros(len(program.rows)), to_exceed=best)
        best = best if unconstrained is None else unconstrained
    return best


class _Proof:
    def __init__(self, program: Program, x: Array) -> None:
        self.program, self.x, self.value = program, x, program.value(x)
        self.free = program.low < program.high

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        """Bounds on the variables that contain every feasible point, and also `x`."""
        low, high = bound_propagation.implied(self.program)
        far = _FAR_BOUND * np.maximum(np.abs(self.x), 1.0)
        low, high = np.where(low < self.x - far, -np.inf, low), np.where(high > self.x + far, np.inf, high)
        return np.minimum(low, self.x), np.maximum(high, self.x)

    def bound(self, multipliers: Array, to_exceed: float | None = None) -> float | None:
        program, x = self.program, self.x
        side = np.where(multipliers > 0, program.row_high, program.row_low)
        multipliers = np.where(np.isfinite(side), multipliers, 0.0)
        lagrangian = self.value + multipliers @ (program.rows.values(x) - np.where(multipliers != 0, side, 0.0))
        rounding = _ROUNDING * np.abs(multipliers) @ program.rows.magnitudes(x)
        slope = program.slope(x, multipliers)
        decrease = max_decrease(slope, x, program.low, program.high, 1.0)
        if (
            decrease > _TIGHT_GAP * abs(self.value)
            or slope[np.isinf(np.where(slope > 0, program.low, program.high))].any()
        ):
            decrease = max_decrease(slope, x, *self.ranges, 1.0) + self._unbounded_decrease(slope, multipliers)
        bound = float(lagrangian - rounding - decrease)
        if not np.isfinite(bound) or (to_exceed is not None and bound <= to_exceed):
            return None
        if not multipliers.any() and self.value - bound > _MAX_REPORTED_GAP * max(abs(self.value), 1.0):
            return None  # true, but too weak to be worth reporting
        error = self._convexity_error(multipliers)
        return None if error is None or (to_exceed is not None and bound - error <= to_exceed) else bound - error

    def _unbounded_decrease(self, slope: Array, multipliers: Array) -> float:
        """Return the decrease along unbounded variables, which is finite if each has curvature or a zero gradient."""
        program, count = self.program, len(slope)
        unbounded = np.isinf(np.where(slope > 0, *self.ranges)) & (np.abs(slope) > _ZERO_GRADIENT)
        if not unbounded.any():
            return 0.0
        sizes, curvature = np.zeros((2, count))
        for rows, weights in ((program.objective, np.ones(1)), (program.rows, multipliers)):
            (row, column, value), terms = rows.jacobian(self.x), rows.quadratic
            sizes += summed(column, np.abs(value * weights[row]), count)
            curvature += summed(terms.left, terms.value * weights[terms.row] * (terms.left == terms.right), count)
        in_rows = np.isin(np.arange(count), program.rows.entries()[1])
        significant = unbounded & (np.abs(slope) > _GRADIENT_CANCELLATION * sizes + _GRADIENT_ERROR * in_rows)
        return (
            float(np.sum(slope[significant] ** 2 / curvature[significant]))
            if (curvature[significant] > 0).all()
            else np.inf
        )

    def _convexity_error(self, multipliers: Array) -> float | None:
        """Return how far the Lagrangian can lie below its tangent at a feasible point, or None if it is not convex."""
        program, free = self.program, self.free
        for rows, weights in ((program.objective, np.ones(1)), (program.rows, multipliers)):
            for row, factor, tree in rows.general:
                weight = factor * weights[row]
                if weight and free[list(columns_of(tree))].any() and not (weight > 0 and _is_convex_term(tree)):
                    return None
        objective, terms = program.objective.quadratic, program.rows.quadratic
        left, right = np.r_[objective.left, terms.left], np.r_[objective.right, terms.right]
        value = np.r_[objective.value, terms.value * multipliers[terms.row]]
        kept = free[left] & free[right] & (value != 0)
        left, right, value, count = left[kept], right[kept], value[kept], len(free)
        if _is_diagonally_dominant(left, right, value, count):
            return 0.0

        # From here on, each variable is scaled by the largest distance that it can move from the point.
        radius = np.maximum(self.x - self.ranges[0], self.ranges[1] - self.x)
        unbounded, curved = ~(radius < _MAX_RADIUS), np.isin(np.arange(count), np.r_[left, right])
        radius = np.where(unbounded, UNBOUNDED_RANGE * np.maximum(np.abs(self.x), 1.0), np.maximum(radius, _MIN_RADIUS))
        value = value * radius[left] * radius[right]
        half = sparse(left, right, value, (count, count))
        diagonal_rounding = _DIAGONAL_ROUNDING * summed(left[left == right], np.abs(value[left == right]), count)
        hessian = half + half.T + casadi.diag(casadi.DM(diagonal_rounding))
        # Regularising an unbounded variable with quadratic terms would take an infinite amount off the bound.
        regulariser = casadi.diag(casadi.DM(2.0 / count * ~(unbounded & curved)))
        scale = max(abs(self.value), _MIN_OBJECTIVE_SHARE * float(np.abs(value).min()), _MIN_OBJECTIVE)
        most, least = (share * scale for share in _REGULARISATIONS)
        if _is_positive_definite(hessian + least * regulariser):
            return least
        # H is positive on the null space of A if H + ρ·AᵀA is positive for some ρ. Rounding in the factorisation
        # grows with ρ, and must stay below the regularisation.
        gram, size = self._gram(radius), float(np.abs(value).max())
        max_rho, max_rho_for_least = (_MAX_PENALTY_RATIO * amount / count for amount in (most, least))
        for rho in [*(rho for rho in size * _PENALTIES if rho < max_rho), max_rho]:
            if _is_positive_definite(hessian + rho * gram + most * regulariser):
                suffices = rho <= max_rho_for_least and _is_positive_definite(
                    hessian + rho * gram + least * regulariser
                )
                return (least if suffices else most) + rho * self._equality_penalty
        return None

    def _gram(self, radius: Array) -> casadi.DM:
        """Return AᵀA of the linear equalities, each scaled to a largest entry of 1, and store half their residual²."""
        program = self.program
        row, column, value = program.rows.linear
        usable = program.rows.is_linear & (program.row_low == program.row_high)
        usable &= np.bincount(row, minlength=len(usable)) <= _MAX_ROW_NONZEROS
        kept = usable[row] & self.free[column] & (value != 0)
        row, column, value = row[kept], column[kept], value[kept] * radius[column[kept]]
        sizes = np.zeros(len(usable))
        np.maximum.at(sizes, row, np.abs(value))
        residuals = program.row_violations(self.x)[sizes > 0] / sizes[sizes > 0]
        self._equality_penalty = float(np.sum(residuals**2)) / 2
        equalities = sparse(row, column, value / sizes[row], (len(usable), len(radius)))
        return casadi.mtimes(equalities.T, equalities)


def _is_diagonally_dominant(left: Array, right: Array, value: Array, count: int) -> bool:
    """Gershgorin's test on the Hessian scaled to a unit diagonal. It settles most cases without a factorisation."""
    square = left == right
    diagonal = summed(left[square], 2 * value[square], count)
    left, right = left[~square], right[~square]
    if (diagonal < 0).any() or not (diagonal[left].all() and diagonal[right].all()):
        return False
    coupling = np.abs(value[~square]) / np.sqrt(diagonal[left]) / np.sqrt(diagonal[right])
    return bool((summed(left, coupling, count) + summed(right, coupling, count) <= 1).all())


def _is_positive_definite(matrix: casadi.DM) -> bool:
    """A symmetric matrix is positive definite exactly if its LDLᵀ factors, with no pivoting, have a positive D."""
    return bool((np.array(casadi.ldl(matrix, True)[0].nonzeros()) > 0).all())


def _is_convex_term(tree: Tree) -> bool:
    return isinstance(tree, tuple) and tree[0] == "exp" and _is_affine(tree[1])


def _is_affine(tree: Tree) -> bool:
    if not isinstance(tree, tuple) or tree[0] == "x":
        return True
    varying = [argument for argument in tree[1:] if isinstance(argument, tuple)]
    return (tree[0] == "+" or (tree[0] == "*" and len(varying) < 2)) and all(map(_is_affine, varying))
