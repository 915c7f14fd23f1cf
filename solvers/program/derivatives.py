"""A program's functions and exact derivatives, in the form that CasADi hands to IPOPT.

The Jacobian of quadratic rows is linear in x, and their Hessian is linear in the multipliers. Each is therefore one
sparse matrix-vector product, and CasADi differentiates only the terms that are not quadratic.
"""

from typing import Any

import casadi
import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Program, Rows, summed


def pattern(rows: Array, columns: Array, shape: tuple[int, int]) -> tuple[Any, Array]:
    """Return the sparsity of these entries, and the place of each among its nonzeros."""
    keys, place = np.unique(columns.astype(np.int64) * max(shape[0], 1) + rows, return_inverse=True)
    column, row = np.divmod(keys, max(shape[0], 1))
    return casadi.Sparsity(*shape, np.searchsorted(column, np.arange(shape[1] + 1)).tolist(), row.tolist()), place


def sparse(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Any:
    """Return a CasADi matrix in which repeated entries are added."""
    sparsity, place = pattern(rows, columns, shape)
    return casadi.DM(sparsity, casadi.DM(summed(place, values, sparsity.nnz()).tolist()))


def _scatter_add(index: Array, values: Any, length: int) -> Any:
    """Return a dense symbolic vector in which each value is added at its index."""
    if not len(index):
        return casadi.MX.zeros(length)
    adder = casadi.DM.ones(casadi.Sparsity(length, len(index), list(range(len(index) + 1)), index.tolist()))
    return casadi.mac(adder, values, casadi.MX.zeros(length))


def _times(rows: Array, columns: Array, values: Array, length: int, vector: Any) -> Any:
    if not len(values):
        return casadi.MX.zeros(length)
    return casadi.mac(sparse(rows, columns, values, (length, vector.numel())), vector, casadi.MX.zeros(length))


def _pick(vector: Any, index: Array) -> Any:
    return vector[index.tolist()] if len(index) else casadi.MX(0, 1)


def parameters(objective: Rows, count: int) -> Array:
    """Return the objective's coefficients. They are parameters, so that new weights need no new functions."""
    linear = summed(objective.linear.column, objective.linear.value, count)
    return np.concatenate([objective.constant, linear, objective.quadratic.value])


def functions(program: Program) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the problem and the derivative options of `casadi.nlpsol`."""
    rows, objective, n, m = program.rows, program.objective, len(program.low), len(program.rows)
    x, multipliers, weight = casadi.MX.sym("x", n), casadi.MX.sym("multipliers", m), casadi.MX.sym("weight")
    p = casadi.MX.sym("p", len(parameters(objective, n)))
    constant, slopes, products = casadi.vertsplit(p, [0, 1, 1 + n, p.numel()])

    costs = objective.quadratic
    left, right = _pick(x, costs.left), _pick(x, costs.right)
    f = constant + casadi.dot(slopes, x) + casadi.dot(products, left * right)
    gradient = slopes + _scatter_add(costs.left, products * right, n) + _scatter_add(costs.right, products * left, n)

    # With J(x) = A + Q(x), the rows are c + (A + Q(x)/2)·x.
    linear, terms = rows.linear, rows.quadratic
    in_rows, in_columns = np.r_[linear.row, terms.row, terms.row], np.r_[linear.column, terms.left, terms.right]
    sparsity, place = pattern(in_rows, in_columns, (m, n))
    fixed = casadi.DM(summed(place[: len(linear.row)], linear.value, sparsity.nnz()).tolist())
    varying = _times(
        place[len(linear.row) :], np.r_[terms.right, terms.left], np.tile(terms.value, 2), fixed.numel(), x
    )
    jacobian = casadi.MX(sparsity, fixed + varying)
    g = casadi.mac(casadi.MX(sparsity, fixed + varying / 2), x, casadi.MX(casadi.DM(rows.constant.tolist())))

    sparsity, place = pattern(np.r_[terms.left, costs.left], np.r_[terms.right, costs.right], (n, n))
    doubled = terms.value * (1 + (terms.left == terms.right))
    entries = _times(place[: len(doubled)], terms.row, doubled, sparsity.nnz(), multipliers)
    costs_doubled = products * casadi.DM((1.0 + (costs.left == costs.right)).tolist())
    hessian = casadi.MX(sparsity, entries + _scatter_add(place[len(doubled) :], weight * costs_doubled, sparsity.nnz()))

    if rows.general or objective.general:
        values, slopes_of, curvature = _general(program)
        extra_f, extra_g = values(x)
        extra_gradient, extra_jacobian = slopes_of(x)
        f, g, gradient, jacobian = f + extra_f, g + extra_g, gradient + extra_gradient, jacobian + extra_jacobian
        hessian += curvature(x, weight, multipliers)

    return {"x": x, "p": p, "f": f, "g": g}, {
        "grad_f": casadi.Function("grad_f", [x, p], [f, gradient]),
        "jac_g": casadi.Function("jac_g", [x, p], [g, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, p, weight, multipliers], [hessian]),
    }


def _general(program: Program) -> tuple[Any, Any, Any]:
    """Return functions for the values, first derivatives and Hessian of the terms that are not quadratic."""
    x, weight = casadi.SX.sym("x", len(program.low)), casadi.SX.sym("weight")
    multipliers = casadi.SX.sym("multipliers", len(program.rows))
    f, g = (
        rows.general_part(x) if rows.general else casadi.SX(len(rows), 1) for rows in (program.objective, program.rows)
    )
    hessian = casadi.triu(casadi.hessian(casadi.densify(weight * f + casadi.dot(multipliers, g)), x)[0])
    return (
        casadi.Function("values", [x], [f, g]),
        casadi.Function("slopes", [x], [casadi.gradient(casadi.densify(f), x), casadi.jacobian(g, x)]),
        casadi.Function("curvature", [x, weight, multipliers], [hessian]),
    )
