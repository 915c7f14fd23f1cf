"""The optimality conditions at a point, recomputed apart from the solver, and the slopes that follow from them."""

import numpy as np

from hydrothermal.solvers.engines.arrays import Array
from hydrothermal.solvers.engines.program import General, Point, Program, Rows, branches
from hydrothermal.solvers.engines.slopes import NEAR, STATIONARY, held, least_change, room


def gains(program: Program, point: Point) -> Array:
    """What a step of up to 1 in each variable, and in each row's slack, would gain to first order."""
    x, multipliers = point.x, point.multipliers
    slope = program.slope(x, multipliers)
    slack = room(-multipliers, program.rows.values(x), program.row_low, program.row_high)
    steps = np.r_[room(slope, x, program.low, program.high), np.where(program.row_low < program.row_high, slack, 0.0)]
    return np.abs(np.r_[slope, multipliers]) * np.minimum(steps, 1.0)


def hold(program: Program, point: Point) -> bool:
    """Stationarity and complementarity. Multipliers whose rounding drowns the objective show nothing."""
    x = point.x
    moving = (x - program.low > NEAR) & (program.high - x > NEAR)
    with np.errstate(invalid="ignore", over="ignore"):
        size = np.abs(program.objective.gradient(x, np.ones(1))[moving]).max(initial=1.0)
        rounding = 1e-14 * np.abs(point.multipliers).max(initial=0.0)
        return bool(gains(program, point).max(initial=0.0) + rounding <= STATIONARY * size)


def on_a_kink(program: Program, x: Array) -> bool:
    """Whether the argument of an absolute value is zero. The multipliers there speak of one side, by chance."""
    trees = [term.tree for rows in (program.objective, program.rows) for term in rows.general]
    kinks = [General(0, 1.0, branch[1]) for tree in trees for branch in branches(tree) if branch[0] == "abs"]
    if not kinks:
        return False
    nothing = Rows.single(np.zeros(0, int), np.zeros(0)).linear
    arguments = Rows(np.zeros(len(kinks)), nothing, general=[kink._replace(row=i) for i, kink in enumerate(kinks)])
    row, _, slope = arguments.jacobian(x)
    return bool((np.abs(arguments.values(x)) <= 1e-5 * np.bincount(row, np.abs(slope), len(kinks))).any())


def slopes(program: Program, point: Point, rows: Array, toward: Array) -> Array:
    """The optimum's rise per unit by which each row's sides move, upward or downward as `toward` is 1 or −1.

    NaN where they cannot move that way.
    """
    x, multipliers = point.x, point.multipliers
    force = program.slope(x, multipliers)
    columns = held(force, x, program.low, program.high)
    sides = held(-multipliers, program.rows.values(x), program.row_low, program.row_high)
    sides[program.row_low == program.row_high] = np.nan
    row, column, value = program.rows.jacobian(x)
    kept = ~np.isnan(columns[column]) & (sides[row] != 0)
    # The slack of an inequality is one more column.
    unequal = np.flatnonzero(~np.isnan(sides))
    entries = (
        np.r_[row[kept], unequal],
        np.r_[column[kept], len(x) + np.arange(len(unequal))],
        np.r_[value[kept], -np.ones(len(unequal))],
    )
    change = least_change(entries, np.r_[force, -multipliers[unequal]], np.r_[columns, sides[unequal]], rows, toward)
    return -(toward * multipliers[rows] + change)
