"""Feasibility-based bound tightening: the bounds that a program's rows imply for its variables."""

import numpy as np

from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import SUM_ROUNDING, Program, Quadratic, Tree, summed

_MAX_PASSES = 40
"""A pass carries a bound across one row. More passes follow longer chains of rows, and take more time."""


def _product(first: Array, second: Array) -> Array:
    """Multiply the ends of intervals, taking zero times infinity as zero."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where((first == 0) | (second == 0), 0.0, first * second)


def linear_range(value: Array, low: Array, high: Array) -> tuple[Array, Array]:
    ends = _product(value, low), _product(value, high)
    return np.minimum(*ends), np.maximum(*ends)


def product_range(terms: Quadratic, low: Array, high: Array) -> tuple[Array, Array]:
    """Return the least and the greatest value of each term."""
    corners = [_product(one[terms.left], other[terms.right]) for one in (low, high) for other in (low, high)]
    least = np.min(corners, axis=0)
    least = np.where(terms.left == terms.right, np.maximum(least, 0.0), least)
    return linear_range(terms.value, least, np.max(corners, axis=0))


def _sum_of_other_terms(row: Array, ends: Array, count: int, infinity: float) -> Array:
    """Return for each term the sum of the other terms of its row, widened by the rounding of that sum."""
    unbounded = ~np.isfinite(ends)
    finite = np.where(unbounded, 0.0, ends)
    rounding = np.sign(infinity) * SUM_ROUNDING * summed(row, np.abs(finite), count)
    others = (summed(row, finite, count) + rounding)[row] - finite
    return np.where(np.bincount(row[unbounded], minlength=count)[row] > unbounded, infinity, others)


def implied(program: Program) -> tuple[Array, Array]:
    """Return bounds that every feasible point satisfies. The range of the rest of its row limits each linear term."""
    rows, low, high = program.rows, program.low.copy(), program.high.copy()
    row, column, value = (part[rows.linear.value != 0] for part in rows.linear)
    general = np.array([term.row for term in rows.general], dtype=int)
    term_rows, anything = np.r_[row, rows.quadratic.row, general], np.full(len(general), np.inf)
    floor, ceiling = ((side - rows.constant)[row] for side in (program.row_low, program.row_high))
    for _ in range(_MAX_PASSES):
        linear, products = linear_range(value, low[column], high[column]), product_range(rows.quadratic, low, high)
        least = _sum_of_other_terms(term_rows, np.r_[linear[0], products[0], -anything], len(rows), -np.inf)[: len(row)]
        most = _sum_of_other_terms(term_rows, np.r_[linear[1], products[1], anything], len(rows), np.inf)[: len(row)]
        width = high - low
        with np.errstate(over="ignore"):
            ends = linear_range(1 / value, floor - most, ceiling - least)
        np.maximum.at(low, column, ends[0])
        np.minimum.at(high, column, ends[1])
        if (low > high).any() or not (high - low < width / 2).any():
            break
    return low, high


def tree_range(tree: Tree, low: Array, high: Array) -> tuple[float, float] | None:
    """Return the range of a tree of sums and products, or None if it has another operation."""
    if not isinstance(tree, tuple):
        return tree, tree
    if tree[0] == "x":
        ends = linear_range(np.array(tree[2]), low[tree[1]], high[tree[1]])
        return float(ends[0]), float(ends[1])
    parts = [interval for argument in tree[1:] if (interval := tree_range(argument, low, high))]
    if tree[0] not in ("+", "*") or len(parts) < len(tree) - 1:
        return None
    if tree[0] == "+":
        return sum(part[0] for part in parts), sum(part[1] for part in parts)
    corners = _product(np.array(parts[0])[:, None], np.array(parts[1]))
    return float(corners.min()), float(corners.max())
