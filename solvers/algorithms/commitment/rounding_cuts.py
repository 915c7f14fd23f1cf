"""Cuts by mixed-integer rounding, after Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs".

For whole x ≥ 0 and s ≥ 0 with a·x + s ≥ b, and f the fraction of b, every point keeps
Σ (⌊a⌋ + min(fraction of a / f, 1))·x + s / f ≥ ⌈b⌉. Each variable is first measured from its nearer bound.
"""

from dataclasses import replace

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program

_DIVISORS, _PER_ROW = 12, 2
_LEAST_FRACTION, _DEPTH, _SAFETY = 0.01, 1e-4, 1e-9


def _of_a_row(program: Program, x: Array, columns: Array, values: Array, least: float) -> list[tuple[Array, float]]:
    low, high, whole, at = program.low[columns], program.high[columns], program.integer[columns], x[columns]
    origin = np.where(high - at < at - low, high, low)
    if not np.isfinite(origin).all():
        return []
    sign = np.where(origin == low, 1.0, -1.0)
    slopes, distance, rest = values * sign, (at - origin) * sign, least - float(values @ origin)
    rest -= _SAFETY * float(np.abs(values) @ np.abs(origin) + abs(least))
    fractional = whole & (np.abs(at - np.rint(at)) > 1e-6)
    sizes = np.unique(np.abs(slopes[fractional]))[-_DIVISORS:]
    divisors = np.outer(sizes[sizes > 0], [1, 0.5, 0.25]).reshape(-1, 1)
    fraction = rest / divisors % 1
    usable = (fraction > _LEAST_FRACTION)[:, 0]
    divisors, fraction = divisors[usable], fraction[usable]
    scaled = slopes / divisors
    rounded = np.where(whole, np.floor(scaled) + np.minimum(scaled % 1 / fraction, 1), scaled.clip(min=0) / fraction)
    rounded[:, low == high] = 0.0
    sides = np.ceil(rest / divisors[:, 0])
    depth = (sides - rounded @ distance) / np.maximum(np.linalg.norm(rounded, axis=1), 1e-9)
    best = [k for k in np.argsort(-depth)[:_PER_ROW].tolist() if depth[k] > _DEPTH]
    return [(rounded[k] * sign, float(sides[k] + (rounded[k] * sign) @ origin)) for k in best]


def with_cuts(program: Program, x: Array, rows: Array, least: Array) -> Program:
    """With the deepest cuts at a point from rows that are at least `least`. The same program if there are none."""
    row, column, value = (part[np.isin(program.rows.linear.row, rows)] for part in program.rows.linear)
    entries, sides = [], list[float]()
    for own, floor in zip(rows.tolist(), (least - program.rows.constant[rows]).tolist()):
        for factors, side in _of_a_row(program, x, columns := column[row == own], value[row == own], floor):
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
