"""Scaling and relaxing a program so that SCIP's absolute tolerances cannot make its bound invalid."""

from dataclasses import replace

import numpy as np

from hydrothermal.data.errors import MethodRefused
from hydrothermal.solvers.program import bound_propagation
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, Quadratic, Rows, branches, summed

SCIP_SCALE = 100.0
"""SCIP's tolerances are absolute. Continuous variables, rows and the objective are multiplied by this factor, which
makes its feasibility tolerance of 1e-6 equal to 1e-8 in the program's scale."""
_MIN_COEFFICIENT = 1e-8
"""SCIP treats a coefficient of a tenth of this as zero."""
_MAX_BOUND = 1e6
"""In a row with a larger bound (in the program's scale), rounding error exceeds SCIP's feasibility tolerance."""
_SMALL_TERMS = (1e-10, 1e-3)
"""The objective is scaled up if its mean term lies in this range. A smaller term is taken to be rounding error."""
_TARGET_TERM, _MAX_OBJECTIVE_FACTOR = 0.1, 1e7
"""The mean term after scaling up, and a cap on the factor that keeps the largest costs within SCIP's range."""


def objective_factor(program: Program, near: Array | None) -> float:
    """Return the factor by which to scale up the objective, judged at the point `near`.

    If very expensive variables that stay at zero have set the scale, the other terms fall below SCIP's tolerances.
    """
    if near is None:
        return 1.0
    mean_term = float(np.abs(program.objective.gradient(near, np.ones(1)) * near).mean())
    return (
        min(_TARGET_TERM / mean_term, _MAX_OBJECTIVE_FACTOR) if _SMALL_TERMS[0] < mean_term < _SMALL_TERMS[1] else 1.0
    )


def without_far_bounds(program: Program) -> Program:
    """Return a relaxation without very large bounds, with which SCIP's propagation can cut off the optimum."""
    low, row_low = (np.where(side < -_MAX_BOUND, -np.inf, side) for side in (program.low, program.row_low))
    high, row_high = (np.where(side > _MAX_BOUND, np.inf, side) for side in (program.high, program.row_high))
    return replace(program, low=low, high=high, row_low=row_low, row_high=row_high)


def without_tiny_coefficients(program: Program) -> Program:
    """Return a relaxation without the terms that SCIP would drop. Each row's bounds widen by those terms' range."""
    factors = np.where(program.integer, 1.0, SCIP_SCALE)

    def tiny(rows: Rows) -> tuple[Array, Array]:
        (_, column, slope), (_, left, right, product) = rows.linear, rows.quadratic
        scaled = np.abs(slope) / factors[column], np.abs(product) / (factors[left] * factors[right])
        return (scaled[0] > 0) & (scaled[0] < _MIN_COEFFICIENT / SCIP_SCALE), (scaled[1] > 0) & (
            scaled[1] < _MIN_COEFFICIENT / SCIP_SCALE
        )

    def split(rows: Rows, low: Array, high: Array) -> tuple[Rows, Array, Array]:
        slopes, products = tiny(rows)
        row, column, value = (part[slopes] for part in rows.linear)
        dropped = Quadratic(*(part[products] for part in rows.quadratic))
        ends = zip(
            bound_propagation.linear_range(value, low[column], high[column]),
            bound_propagation.product_range(dropped, low, high),
        )
        least, most = (summed(np.r_[row, dropped.row], np.concatenate(end), len(rows)) for end in ends)
        linear = Linear(*(part[~slopes] for part in rows.linear))
        return replace(rows, linear=linear, quadratic=Quadratic(*(p[~products] for p in rows.quadratic))), least, most

    if not any(found.any() for rows in (program.objective, program.rows) for found in tiny(rows)):
        return program
    low, high = bound_propagation.implied(program)
    if (low > high).any():
        low, high = program.low, program.high
    objective, least_dropped, _ = split(program.objective, low, high)
    rows, least, most = split(program.rows, low, high)
    objective = replace(objective, constant=objective.constant + least_dropped)
    return replace(
        program, objective=objective, rows=rows, row_low=program.row_low - most, row_high=program.row_high - least
    )


def refuse_unsafe_terms(program: Program) -> None:
    """Refuse a pole, which SCIP overlooks, and a tiny factor inside a function, which it treats as zero."""
    for operation, *arguments in (branch for tree in program.trees for branch in branches(tree)):
        inverse = operation == "^" and not isinstance(arguments[1], tuple) and arguments[1] < 0
        if operation == "/" or inverse:
            ends = bound_propagation.tree_range(arguments[0 if inverse else 1], program.low, program.high)
            if ends and ends[0] < 0 < ends[1]:
                raise MethodRefused("global cannot bound a division by something that may be zero; give it bounds")
        numbers = [abs(one) for one in arguments[operation == "x" :] if not isinstance(one, tuple) and one]
        if operation in ("x", "*", "/") and any(
            (1 / one if operation == "/" else one) < _MIN_COEFFICIENT for one in numbers
        ):
            raise MethodRefused("global cannot bound a function of so tiny a multiple of a variable; change its unit")
