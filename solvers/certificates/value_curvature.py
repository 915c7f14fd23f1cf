"""An estimate of the Hessian of a program's optimal value with respect to some right-hand sides."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program

_TYPICAL_MOVE = 0.05
"""A typical move of a scaled variable. An active bound is modelled as a curvature of its multiplier over this move."""
_PRIMAL_REGULARISATION, _DUAL_REGULARISATION = 1e-3, 1e-9
"""They keep the KKT matrix nonsingular; larger values trade accuracy for stability. The first is relative to the
mean multiplier. The result only guides a search, so no claim rests on them."""
_MIN_MEAN_MULTIPLIER, _MIN_MULTIPLIER = 1e-9, 1e-12
"""They keep the regularisation positive and the divisions finite where multipliers are zero."""


def curvature(program: Program, point: Point, rows: Array) -> Array:
    """Estimate the optimal value's Hessian in these equalities' right-hand sides, taking general terms as linear."""
    x, multipliers, count = point.x, point.multipliers, len(point.x)
    terms, objective = program.rows.quadratic, program.objective.quadratic
    row, column, entries = program.rows.jacobian(x)
    jacobian = sparse.csc_array((entries, (row, column)), shape=(len(multipliers), count))
    weights = np.r_[objective.value, terms.value * multipliers[terms.row]]
    half = sparse.csc_array(
        (weights, (np.r_[objective.left, terms.left], np.r_[objective.right, terms.right])), shape=(count, count)
    )
    reduced_cost = np.abs(program.objective.gradient(x, np.ones(1)) + multipliers @ jacobian)
    floor = _PRIMAL_REGULARISATION * max(float(np.abs(multipliers[rows]).mean()), _MIN_MEAN_MULTIPLIER)
    hessian = half + half.T + sparse.diags_array(reduced_cost / _TYPICAL_MOVE + floor)
    values = program.rows.values(x)
    slack = np.clip(np.minimum(values - program.row_low, program.row_high - values), 0.0, 1.0)
    dual_diagonal = _DUAL_REGULARISATION + slack / (np.abs(multipliers) + _MIN_MULTIPLIER)
    free = np.flatnonzero(program.low < program.high)
    blocks = [
        [hessian.tocsc()[free][:, free], jacobian[:, free].T],
        [jacobian[:, free], sparse.diags_array(-dual_diagonal)],
    ]
    shifts = np.zeros((len(free) + len(multipliers), len(rows)))
    shifts[len(free) + rows, np.arange(len(rows))] = 1.0
    response = -splu(sparse.block_array(blocks, format="csc")).solve(shifts)[len(free) + rows]
    values, vectors = np.linalg.eigh((response + response.T) / 2)
    return (vectors * np.abs(values)) @ vectors.T
