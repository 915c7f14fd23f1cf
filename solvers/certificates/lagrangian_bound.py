"""A lower bound on a program's optimum from a point and its multipliers, with no help from the solver that found them.

For any multipliers of the right sign, the Lagrangian lies at or below the objective on the feasible set. That set lies
in the subspace of the linear equalities. If the Lagrangian is convex there, its tangent at the point lies below it, and
the tangent's least value within the variables' ranges is a lower bound. A Lagrangian that is only just convex cannot be
told from one that just fails to be, so a little curvature is lent to it, and the bound pays for that over those ranges.
"""

from functools import cached_property

import casadi
import numpy as np

from hydrothermal.solvers.certificates.duality import REACH, possible_fall
from hydrothermal.solvers.program import bound_propagation
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.derivatives import sparse
from hydrothermal.solvers.program.matrix_form import Point, Program, Tree, columns_of, summed

_LOANS = (1e-7, 1e-10)
"""The most, and the least, that lent curvature costs the bound, as a share of the objective."""
_ROUNDING = 4 * np.finfo(float).eps
_FAR = 1e4
"""A limit this many times a variable's size away is treated as none, or rounding would spoil the bound."""
_LONGEST_ROW = 400
"""Longer equalities would make the test dense. Leaving one out can lose a proof, but cannot make a false one."""


def lower_bound(program: Program, point: Point) -> float | None:
    """The better of the bounds from the point's multipliers and from none. None if neither Lagrangian is convex."""
    proof = _Proof(program, point.x)
    best = proof.bound(point.multipliers)
    if best is None or proof.value - best > 1e-9 * abs(proof.value):
        free = proof.bound(np.zeros(len(program.rows)), beat=best)
        best = best if free is None else free
    return best


class _Proof:
    def __init__(self, program: Program, x: Array) -> None:
        self.program, self.x, self.value = program, x, program.value(x)
        self.free = program.low < program.high

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        """They hold every feasible point, and the point itself."""
        low, high = bound_propagation.implied(self.program)
        far = _FAR * np.maximum(np.abs(self.x), 1.0)
        low, high = np.where(low < self.x - far, -np.inf, low), np.where(high > self.x + far, np.inf, high)
        return np.minimum(low, self.x), np.maximum(high, self.x)

    def bound(self, multipliers: Array, beat: float | None = None) -> float | None:
        program, x = self.program, self.x
        side = np.where(multipliers > 0, program.row_high, program.row_low)
        multipliers = np.where(np.isfinite(side), multipliers, 0.0)
        lagrangian = self.value + multipliers @ (program.rows.values(x) - np.where(multipliers != 0, side, 0.0))
        rounding = _ROUNDING * np.abs(multipliers) @ program.rows.magnitudes(x)
        slope = program.slope(x, multipliers)
        fall = possible_fall(slope, x, program.low, program.high, 1.0)
        if fall > 1e-9 * abs(self.value) or slope[np.isinf(np.where(slope > 0, program.low, program.high))].any():
            fall = possible_fall(slope, x, *self.ranges, 1.0) + self._endless_fall(slope, multipliers)
        bound = float(lagrangian - rounding - fall)
        if not np.isfinite(bound) or (beat is not None and bound <= beat):
            return None
        if not multipliers.any() and self.value - bound > 1e-4 * max(abs(self.value), 1.0):
            return None  # true, but too weak to be worth reporting
        loan = self._loan(multipliers)
        return None if loan is None or (beat is not None and bound - loan <= beat) else bound - loan

    def _endless_fall(self, slope: Array, multipliers: Array) -> float:
        """A slope that points where the range has no end must be ended by curvature, or be all that rounding left."""
        program, count = self.program, len(slope)
        endless = np.isinf(np.where(slope > 0, *self.ranges)) & (np.abs(slope) > 1e-15)
        if not endless.any():
            return 0.0
        sizes, bends = np.zeros((2, count))
        for rows, weights in ((program.objective, np.ones(1)), (program.rows, multipliers)):
            (row, column, value), terms = rows.jacobian(self.x), rows.quadratic
            sizes += summed(column, np.abs(value * weights[row]), count)
            bends += summed(terms.left, terms.value * weights[terms.row] * (terms.left == terms.right), count)
        in_rows = np.isin(np.arange(count), program.rows.entries()[1])
        real = endless & (np.abs(slope) > 1e-6 * sizes + 1e-10 * in_rows)
        return float(np.sum(slope[real] ** 2 / bends[real])) if (bends[real] > 0).all() else np.inf

    def _loan(self, multipliers: Array) -> float | None:
        """The most by which the Lagrangian lies below its tangent at a feasible point. None if that is not small."""
        program, free = self.program, self.free
        for rows, weights in ((program.objective, np.ones(1)), (program.rows, multipliers)):
            for row, factor, tree in rows.general:
                weight = factor * weights[row]
                if weight and free[list(columns_of(tree))].any() and not (weight > 0 and _is_convex_term(tree)):
                    return None
        own, terms = program.objective.quadratic, program.rows.quadratic
        left, right = np.r_[own.left, terms.left], np.r_[own.right, terms.right]
        value = np.r_[own.value, terms.value * multipliers[terms.row]]
        kept = free[left] & free[right] & (value != 0)
        left, right, value, count = left[kept], right[kept], value[kept], len(free)
        if _is_dominant(left, right, value, count):
            return 0.0

        # From here on, each variable is measured in the furthest that it can move from the point.
        reach = np.maximum(self.x - self.ranges[0], self.ranges[1] - self.x)
        endless, curved = ~(reach < 1e30), np.isin(np.arange(count), np.r_[left, right])
        reach = np.where(endless, REACH * np.maximum(np.abs(self.x), 1.0), np.maximum(reach, 1e-3))
        value = value * reach[left] * reach[right]
        half = sparse(left, right, value, (count, count))
        own_rounding = 1e-14 * summed(left[left == right], np.abs(value[left == right]), count)
        hessian = half + half.T + casadi.diag(casadi.DM(own_rounding))
        # No loan on a curved variable can be repaid if its range has no end.
        borrowers = casadi.diag(casadi.DM(2.0 / count * ~(endless & curved)))
        most, least = (share * max(abs(self.value), 1e-4 * float(np.abs(value).min()), 1e-12) for share in _LOANS)
        if _is_positive(hessian + least * borrowers):
            return least
        # H is positive on the null space of A if H + ρ·AᵀA is positive for some ρ. Rounding in the factorisation
        # grows with ρ, and must stay below the curvature that is lent.
        gram, size = self._gram(reach), float(np.abs(value).max())
        for rho in [
            *(rho for rho in size * 10.0 ** np.arange(1, 12, 2) if rho < 1e14 * most / count),
            1e14 * most / count,
        ]:
            if _is_positive(hessian + rho * gram + most * borrowers):
                cheaper = rho <= 1e14 * least / count and _is_positive(hessian + rho * gram + least * borrowers)
                return (least if cheaper else most) + rho * self._off_the_equalities
        return None

    def _gram(self, reach: Array) -> casadi.DM:
        """AᵀA of the linear equalities, each scaled to a largest entry of 1."""
        program = self.program
        row, column, value = program.rows.linear
        usable = program.rows.is_linear & (program.row_low == program.row_high)
        usable &= np.bincount(row, minlength=len(usable)) <= _LONGEST_ROW
        kept = usable[row] & self.free[column] & (value != 0)
        row, column, value = row[kept], column[kept], value[kept] * reach[column[kept]]
        sizes = np.zeros(len(usable))
        np.maximum.at(sizes, row, np.abs(value))
        self._off_the_equalities = float(np.sum((program.row_misses(self.x)[sizes > 0] / sizes[sizes > 0]) ** 2)) / 2
        equalities = sparse(row, column, value / sizes[row], (len(usable), len(reach)))
        return casadi.mtimes(equalities.T, equalities)


def _is_dominant(left: Array, right: Array, value: Array, count: int) -> bool:
    """Gershgorin's test on the Hessian scaled to a unit diagonal. It settles most cases without a factorisation."""
    own = left == right
    diagonal = summed(left[own], 2 * value[own], count)
    left, right = left[~own], right[~own]
    if (diagonal < 0).any() or not (diagonal[left].all() and diagonal[right].all()):
        return False
    coupling = np.abs(value[~own]) / np.sqrt(diagonal[left]) / np.sqrt(diagonal[right])
    return bool((summed(left, coupling, count) + summed(right, coupling, count) <= 1).all())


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
