"""The optimality conditions at a point, recomputed apart from the solver, and the slopes that follow from them."""

from collections.abc import Callable

import numpy as np

from hydrothermal.solvers.certificates.sensitivities import NEAR, STATIONARY, Freedom, held, room
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import General, Point, Program, Rows, branches


def residuals(program: Program, point: Point) -> Array:
    """What a step of up to 1 in each variable, and in each row's slack, would gain to first order."""
    x, multipliers = point.x, point.multipliers
    slope = program.slope(x, multipliers)
    slack = room(-multipliers, program.rows.values(x), program.row_low, program.row_high)
    steps = np.r_[room(slope, x, program.low, program.high), np.where(program.row_low < program.row_high, slack, 0.0)]
    return np.abs(np.r_[slope, multipliers]) * np.minimum(steps, 1.0)


def conditions_hold(program: Program, point: Point) -> bool:
    """Stationarity and complementarity. Multipliers whose rounding drowns the objective show nothing."""
    x = point.x
    moving = (x - program.low > NEAR) & (program.high - x > NEAR)
    with np.errstate(invalid="ignore", over="ignore"):
        size = np.abs(program.objective.gradient(x, np.ones(1))[moving]).max(initial=1.0)
        rounding = 1e-14 * np.abs(point.multipliers).max(initial=0.0)
        finite = np.isfinite([size, program.value(x)]).all()
        return bool(finite and residuals(program, point).max(initial=0.0) + rounding <= STATIONARY * size)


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


class Slopes:
    """The one-sided slopes of an optimum. After `seconds` of work on them, the point's own multipliers stand in."""

    def __init__(self, program: Program, point: Point, seconds: float = np.inf) -> None:
        self.program, self.point, self.gave_up = program, point, False
        x, multipliers = point.x, point.multipliers
        force = program.slope(x, multipliers)
        columns = held(force, x, program.low, program.high)
        sides = held(-multipliers, program.rows.values(x), program.row_low, program.row_high)
        sides[program.row_low == program.row_high] = np.nan
        row, column, value = program.rows.jacobian(x)
        kept = ~np.isnan(columns[column]) & (sides[row] != 0)
        # The slack of an inequality is one more column.
        unequal = np.flatnonzero(~np.isnan(sides) & (sides != 0))
        entries = (
            np.r_[row[kept], unequal],
            np.r_[column[kept], len(x) + np.arange(len(unequal))],
            np.r_[value[kept], -np.ones(len(unequal))],
        )
        forces, signs = np.r_[force, -multipliers[unequal]], np.r_[columns, sides[unequal]]
        self._freedom = Freedom(entries, forces, signs, sides != 0, seconds)
        gradient = np.abs(program.objective.gradient(x, np.ones(1)))
        self._noise = 1e-8 * gradient[gradient > 0].min(initial=1.0)

    def _rise(self, pushed: Array, change: Callable[[], Array]) -> Array:
        try:
            rise = -(pushed + change())
        except TimeoutError:
            self.gave_up, rise = True, -pushed
        return np.where(np.abs(rise) < self._noise, 0.0, rise)

    def of_rows(self, rows: Array, toward: Array) -> Array:
        """The optimum's rise per unit by which each row's sides move, upward or downward as `toward` is 1 or −1.

        NaN where they cannot move that way.
        """
        return self._rise(toward * self.point.multipliers[rows], lambda: self._freedom.of_rows(rows, toward))

    def of_mixtures(self, rows: Array, moves: Array) -> Array:
        """The same where several rows move together. `moves` has a line for each such move, and a column per row."""
        return self._rise(moves @ self.point.multipliers[rows], lambda: self._freedom.of_mixtures(rows, moves))
