"""Cuts by mixed-integer rounding, after Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs".

For integer x ≥ 0 and s ≥ 0 with a·x + s ≥ b, and f the fractional part of b, every point satisfies
Σ (⌊a⌋ + min(frac(a) / f, 1))·x + s / f ≥ ⌈b⌉. Each variable is first shifted to, or complemented at, its nearer
bound (bound substitution).
"""

from dataclasses import replace

import numpy as np

from hydrothermal.solvers.algorithms.commitment.tolerances import INTEGRALITY
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program

_MAX_DIVISORS = 12
"""The largest coefficients of fractional variables are tried as divisors, each also halved and quartered."""
_CUTS_PER_ROW = 2
"""Cuts are dense, and those of one row are much alike, so more would mainly slow the LP."""
_MIN_FRACTION = 0.01
"""A cut divides by f, so a smaller f would give badly scaled coefficients."""
_MIN_EFFICACY = 1e-4
"""The least distance by which a cut must cut off the point. It lies well above the LP's feasibility tolerance."""
_RHS_RELAXATION = 1e-9
"""The right-hand side is relaxed by this relative amount, so that rounding errors cannot make a cut invalid."""
_MIN_NORM = 1e-9
"""This only prevents a division by zero."""


def _row_cuts(program: Program, x: Array, columns: Array, values: Array, lower: float) -> list[tuple[Array, float]]:
    """Return the most violated cuts from the row values·x ≥ lower, as coefficients and right-hand sides."""
    low, high, integer, at = program.low[columns], program.high[columns], program.integer[columns], x[columns]
    origin = np.where(high - at < at - low, high, low)
    if not np.isfinite(origin).all():
        return []
    sign = np.where(origin == low, 1.0, -1.0)
    coefficients, distance, rhs = values * sign, (at - origin) * sign, lower - float(values @ origin)
    rhs -= _RHS_RELAXATION * float(np.abs(values) @ np.abs(origin) + abs(lower))
    fractional = integer & (np.abs(at - np.rint(at)) > INTEGRALITY)
    sizes = np.unique(np.abs(coefficients[fractional]))[-_MAX_DIVISORS:]
    divisors = np.outer(sizes[sizes > 0], [1, 0.5, 0.25]).reshape(-1, 1)
    fraction = rhs / divisors % 1
    usable = (fraction > _MIN_FRACTION)[:, 0]
    divisors, fraction = divisors[usable], fraction[usable]
    scaled = coefficients / divisors
    rounded = np.where(integer, np.floor(scaled) + np.minimum(scaled % 1 / fraction, 1), scaled.clip(min=0) / fraction)
    rounded[:, low == high] = 0.0
    sides = np.ceil(rhs / divisors[:, 0])
    efficacy = (sides - rounded @ distance) / np.maximum(np.linalg.norm(rounded, axis=1), _MIN_NORM)
    best = [k for k in np.argsort(-efficacy)[:_CUTS_PER_ROW].tolist() if efficacy[k] > _MIN_EFFICACY]
    return [(rounded[k] * sign, float(sides[k] + (rounded[k] * sign) @ origin)) for k in best]


def with_cuts(program: Program, x: Array, rows: Array, lower: Array) -> Program:
    """Add the most violated cuts at `x` from `rows` ≥ `lower`. Return the same program if there are none."""
    row, column, value = (part[np.isin(program.rows.linear.row, rows)] for part in program.rows.linear)
    entries, sides = [], list[float]()
    for index, row_lower in zip(rows.tolist(), (lower - program.rows.constant[rows]).tolist()):
        for factors, side in _row_cuts(program, x, columns := column[row == index], value[row == index], row_lower):
            used, size = factors != 0, np.abs(factors).max(initial=1.0)
            entries.append((np.full(used.sum(), len(program.rows) + len(sides)), columns[used], factors[used] / size))
            sides.append(side / size)
    if not sides:
        return program
    more = replace(program.rows, constant=np.r_[program.rows.constant, np.zeros(len(sides))])
    return replace(
        program,
        rows=more.plus(Linear(*map(np.concatenate, zip(*entries)))),
        row_low=np.r_[program.row_low, sides],
        row_high=np.r_[program.row_high, np.full(len(sides), np.inf)],
    )
