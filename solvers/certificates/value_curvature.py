"""How a program's optimum responds when the right-hand sides of some rows move."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program

_MOVE = 0.05
"""A typical move of a scaled variable. A bound is as stiff as its force would make it over that distance."""


def curvature(program: Program, point: Point, rows: Array) -> Array:
    """The Hessian of the optimal value in the right-hand sides of these equalities. General terms count as flat."""
    x, multipliers, count = point.x, point.multipliers, len(point.x)
    terms, own = program.rows.quadratic, program.objective.quadratic
    row, column, entries = program.rows.jacobian(x)
    jacobian = sparse.csc_array((entries, (row, column)), shape=(len(multipliers), count))
    weights = np.r_[own.value, terms.value * multipliers[terms.row]]
    half = sparse.csc_array(
        (weights, (np.r_[own.left, terms.left], np.r_[own.right, terms.right])), shape=(count, count)
    )
    force = np.abs(program.objective.gradient(x, np.ones(1)) + multipliers @ jacobian)
    floor = 1e-3 * max(float(np.abs(multipliers[rows]).mean()), 1e-9)
    hessian = half + half.T + sparse.diags_array(force / _MOVE + floor)
    values = program.rows.values(x)
    room = np.clip(np.minimum(values - program.row_low, program.row_high - values), 0.0, 1.0)
    give = 1e-9 + room / (np.abs(multipliers) + 1e-12)
    free = np.flatnonzero(program.low < program.high)
    blocks = [[hessian.tocsc()[free][:, free], jacobian[:, free].T], [jacobian[:, free], sparse.diags_array(-give)]]
    moved = np.zeros((len(free) + len(multipliers), len(rows)))
    moved[len(free) + rows, np.arange(len(rows))] = 1.0
    response = -splu(sparse.block_array(blocks, format="csc")).solve(moved)[len(free) + rows]
    values, vectors = np.linalg.eigh((response + response.T) / 2)
    return (vectors * np.abs(values)) @ vectors.T
