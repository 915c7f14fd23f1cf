"""A program with linear rows, integers and a sum of convex squares, by outer approximation on HiGHS.

Each square gets a stand-in that lies on or above some of its tangents, so HiGHS's bound holds for the true objective. A
variable that a binary switches off gets the perspective cuts of Frangioni and Gentile, "Perspective cuts for a class of
convex 0-1 mixed integer programs". IPOPT solves the true program at HiGHS's integers, and tangents are added there.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrothermal.solvers.algorithms import local_nlp
from hydrothermal.solvers.algorithms.commitment.search import GapTolerance, Listener, Structure
from hydrothermal.solvers.algorithms.milp import LinearSolver, Solved
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, Rows, summed

_FIRST_TANGENTS = 6


def applies(program: Program) -> bool:
    _, left, right, value = program.objective.quadratic
    convex = not program.objective.general and ((left == right) & (value >= 0) | (value == 0)).all()
    return bool(convex and program.rows.is_linear.all())


class Tangents:
    """`switch` is, by column, the binary that turns it off, or −1. Columns of one `kind` share their tangents."""

    def __init__(self, program: Program, switch: Array, kind: Array) -> None:
        self.program, (_, left, _, value) = program, program.objective.quadratic
        factors = summed(left, value, len(program.low))
        self.columns = np.flatnonzero(factors)
        self.factors, self.switch = factors[self.columns], switch[self.columns]
        low, high = program.low[self.columns], program.high[self.columns]
        self.kind = np.unique(np.c_[kind[self.columns], self.factors, low, high], axis=0, return_inverse=True)[
            1
        ].ravel()
        self.points = np.zeros((0, 2))
        low, high = np.where(np.isfinite(low), low, np.minimum(high, 0) - 1), np.minimum(high, np.maximum(low, 0) + 2)
        for share in np.linspace(0, 1, _FIRST_TANGENTS):
            self._add(low + share * (high - low))

    def _add(self, at: Array) -> bool:
        before = len(self.points)
        self.points = np.unique(np.r_[self.points, np.c_[self.kind, at.round(6)]], axis=0)
        return len(self.points) > before

    def add(self, x: Array) -> bool:
        """Whether any tangent at this point is new."""
        return self._add(x[self.columns])

    def extended(self, x: Array) -> Array:
        return np.r_[x, x[self.columns] ** 2]

    def linear(self) -> Program:
        """stand-in − 2·at·x + at²·switch ≥ 0."""
        program, count = self.program, len(self.columns)
        first, last = (np.searchsorted(self.points[:, 0], self.kind + side) for side in (-0.5, 0.5))
        which = np.repeat(np.arange(count), last - first)
        at = self.points[np.arange(len(which)) + (first - np.cumsum(last - first) + last - first)[which], 1]
        rows, stand_ins, switched = (
            len(program.rows) + np.arange(len(which)),
            len(program.low) + np.arange(count),
            self.switch[which] >= 0,
        )
        more = Rows(np.r_[program.rows.constant, np.zeros(len(rows))], program.rows.linear)
        more = more.plus(Linear(rows, stand_ins[which], np.ones(len(rows)))).plus(
            Linear(rows, self.columns[which], -2 * at)
        )
        objective = Rows(program.objective.constant, program.objective.linear)
        return Program(
            objective.plus(Linear(np.zeros(count, int), stand_ins, self.factors)),
            more.plus(Linear(rows[switched], self.switch[which][switched], at[switched] ** 2)),
            np.r_[program.row_low, np.where(switched, 0.0, -(at**2))],
            np.r_[program.row_high, np.full(len(rows), np.inf)],
            np.r_[program.low, np.zeros(count)],
            np.r_[program.high, np.full(count, np.inf)],
            self.extended(program.start),
            np.r_[program.integer, np.zeros(count, bool)],
        )


def rounds(
    tangents: Tangents, control: Control, room: GapTolerance, listen: Listener, structure: Structure | None
) -> Iterator[Solved]:
    """Each round's schedule under the true objective, and its bound. The first rounds are solved only roughly."""
    program, best, rough = tangents.program, None, 1e-3
    integers = np.flatnonzero(program.integer)
    if (relaxed := local_nlp.optimum(program, control)).converged:
        tangents.add(relaxed.x)  # with these the linear program is bounded
    while not control.stopped():
        found = LinearSolver(tangents.linear(), control).optimum(
            lambda value, share=rough: max(0.5 * room(value), share * abs(value)),  # type: ignore[misc]
            lambda _, bound: listen(np.inf, bound),
            structure,
            None if best is None else tangents.extended(best),
        )
        if found.point is None:
            yield found
            return
        x = found.point.x[: len(program.low)]
        point = local_nlp.optimum(replace(program.fixing(integers, x[integers]), start=x), control.closing(5.0))
        if not point.converged:
            point = replace(point, x=x)
        yield found._replace(point=point)
        best = point.x if best is None or program.value(point.x) < program.value(best) else best
        if not any([tangents.add(point.x), tangents.add(x), rough]):
            return
        rough = 0.0
