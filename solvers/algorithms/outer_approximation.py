"""Outer approximation of a program with linear rows, integers and a sum of convex squares as its objective.

Each square is replaced by an epigraph variable that lies on or above some of its tangents, so the MILP's bound holds
for the true objective. IPOPT solves the true program at the MILP's integers, and tangents are added there. See Duran
and Grossmann, "An outer-approximation algorithm for a class of mixed-integer nonlinear programs".

A semicontinuous variable, which is zero when its indicator binary is, gets the perspective cuts of Frangioni and
Gentile, "Perspective cuts for a class of convex 0-1 mixed integer programs".
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrothermal.solvers.algorithms import local_nlp
from hydrothermal.solvers.algorithms.commitment.commitment_structure import Structure
from hydrothermal.solvers.algorithms.gaps import GapTolerance, Listener
from hydrothermal.solvers.algorithms.milp import LinearSolver, Solved
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, Rows, summed

_FIRST_TANGENTS = 6
"""The evenly spaced tangents that each square starts with. More make the first bound tighter and every LP larger."""
_TANGENT_DECIMALS = 6
"""Points of tangency are rounded, so that nearly equal ones give one row and the rounds come to an end."""
_MILP_GAP_SHARE = 0.5
"""The MILP's share of the gap tolerance. The rest is for the error of the tangents."""
_DISPATCH_SECONDS = 5.0
"""IPOPT gets this long even after the time limit, so that the last commitment is dispatched on the true costs."""


def applies(program: Program) -> bool:
    """Return whether the rows are linear and the objective is a separable convex quadratic."""
    _, left, right, value = program.objective.quadratic
    convex = not program.objective.general and ((left == right) & (value >= 0) | (value == 0)).all()
    return bool(convex and program.rows.is_linear.all())


class Tangents:
    """The points of tangency of each square.

    `switch` holds, for each column, its indicator binary, or −1 if none. Columns of one `group` with the same cost and
    bounds share their tangents, so that identical units stay identical.
    """

    def __init__(self, program: Program, switch: Array, group: Array) -> None:
        self.program, (_, left, _, value) = program, program.objective.quadratic
        factors = summed(left, value, len(program.low))
        self.columns = np.flatnonzero(factors)
        self.factors, self.switch = factors[self.columns], switch[self.columns]
        low, high = program.low[self.columns], program.high[self.columns]
        keys = np.c_[group[self.columns], self.factors, low, high]
        self.group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        self.points = np.zeros((0, 2))
        low, high = np.where(np.isfinite(low), low, np.minimum(high, 0) - 1), np.minimum(high, np.maximum(low, 0) + 2)
        for share in np.linspace(0, 1, _FIRST_TANGENTS):
            self._add(low + share * (high - low))

    def _add(self, at: Array) -> bool:
        before = len(self.points)
        self.points = np.unique(np.r_[self.points, np.c_[self.group, at.round(_TANGENT_DECIMALS)]], axis=0)
        return len(self.points) > before

    def add(self, x: Array) -> bool:
        """Add the tangents at this point, and return whether any is new."""
        return self._add(x[self.columns])

    def extended(self, x: Array) -> Array:
        """Return the point with the exact values of the epigraph variables appended."""
        return np.r_[x, x[self.columns] ** 2]

    def linear(self) -> Program:
        """Return the MILP, with z − 2·a·x + a²·switch ≥ 0 for each epigraph variable z and point of tangency a."""
        program, count = self.program, len(self.columns)
        first, last = (np.searchsorted(self.points[:, 0], self.group + side) for side in (-0.5, 0.5))
        which = np.repeat(np.arange(count), last - first)
        at = self.points[np.arange(len(which)) + (first - np.cumsum(last - first) + last - first)[which], 1]
        rows, epigraph, switched = (
            len(program.rows) + np.arange(len(which)),
            len(program.low) + np.arange(count),
            self.switch[which] >= 0,
        )
        more = Rows(np.r_[program.rows.constant, np.zeros(len(rows))], program.rows.linear)
        more = more.plus(Linear(rows, epigraph[which], np.ones(len(rows)))).plus(
            Linear(rows, self.columns[which], -2 * at)
        )
        objective = Rows(program.objective.constant, program.objective.linear)
        return Program(
            objective.plus(Linear(np.zeros(count, int), epigraph, self.factors)),
            more.plus(Linear(rows[switched], self.switch[which][switched], at[switched] ** 2)),
            np.r_[program.row_low, np.where(switched, 0.0, -(at**2))],
            np.r_[program.row_high, np.full(len(rows), np.inf)],
            np.r_[program.low, np.zeros(count)],
            np.r_[program.high, np.full(count, np.inf)],
            self.extended(program.start),
            np.r_[program.integer, np.zeros(count, bool)],
        )


def rounds(
    tangents: Tangents, control: Control, gap_tolerance: GapTolerance, listen: Listener, structure: Structure | None
) -> Iterator[Solved]:
    """Yield each round's solution under the true objective, with its bound."""
    program, best = tangents.program, None
    integers = np.flatnonzero(program.integer)
    if (relaxed := local_nlp.optimum(program, control)).converged:
        tangents.add(relaxed.x)  # with these the linear program is bounded
    while not control.stopped():
        found = LinearSolver(tangents.linear(), control).optimum(
            lambda value: _MILP_GAP_SHARE * gap_tolerance(value),
            lambda _, bound: listen(np.inf, bound),
            structure,
            None if best is None else tangents.extended(best),
        )
        if found.point is None:
            yield found
            return
        x = found.point.x[: len(program.low)]
        point = local_nlp.optimum(
            replace(program.fixing(integers, x[integers]), start=x), control.closing(_DISPATCH_SECONDS)
        )
        if not point.converged:
            point = replace(point, x=x)
        yield found._replace(point=point)
        best = point.x if best is None or program.value(point.x) < program.value(best) else best
        if not any([tangents.add(point.x), tangents.add(x)]):
            return
