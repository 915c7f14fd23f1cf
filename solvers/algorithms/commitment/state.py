"""What the steps of the commitment search share: the program, its LP relaxation, the incumbent and the bound."""

from dataclasses import replace

import numpy as np

from hydrothermal.solvers.algorithms.commitment.aggregation import Aggregation
from hydrothermal.solvers.algorithms.commitment.commitment_structure import Structure
from hydrothermal.solvers.algorithms.gaps import GapTolerance, Listener
from hydrothermal.solvers.backends import highs
from hydrothermal.solvers.certificates import lagrangian_bound
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program

_MAX_AGGREGATED_SIZE = 0.9
"""Aggregation must leave less than this share of the columns, since disaggregating costs another MILP."""
_RESOLVE_SECONDS = 60.0
"""The LP that checks a schedule against the lazy constraints gets this long even after the time limit, or the schedule
would be lost."""


class SearchState:
    """`program` is the aggregated program with the cuts so far. `on` holds its on/off columns, by unit and period.

    The capacity rows are in `program` as free rows. `required_capacity` holds their lower bounds, which only
    `with_capacity_rows` enforces. `value` is the incumbent's objective, and `bound` the best lower bound.
    """

    def __init__(
        self,
        program: Program,
        structure: Structure,
        control: Control,
        gap_tolerance: GapTolerance,
        listen: Listener,
        relaxation: highs.Relaxation,
    ) -> None:
        self.control, self.gap_tolerance, self.listen = control, gap_tolerance, listen
        extended = program.with_aggregated_rows(structure.sums)
        count = len(extended.rows) - len(program.rows)
        shared = np.r_[structure.shared, len(program.rows) : len(extended.rows)]
        self.aggregation = Aggregation(extended, shared, structure.aggregable)
        if not (aggregated := self.aggregation.kept.mean() < _MAX_AGGREGATED_SIZE and not structure.hard_dispatch):
            self.aggregation = Aggregation(extended, shared, structure.aggregable[:0])
        self.program, self.on = self.aggregation.merged, np.unique(self.aggregation.place[structure.on], axis=0)
        self.capacity_rows = len(self.program.rows) - count + np.arange(count)
        self.required_capacity = self.program.row_low[self.capacity_rows]
        self.program = self._with_capacity(-np.inf)  # sums of other rows are redundant in the LP
        self.relaxation = highs.Relaxation(self.program) if aggregated else relaxation
        self.incumbent: Array | None = None
        self.value, self.bound = np.inf, -np.inf

    def _with_capacity(self, required: Array | float) -> Program:
        row_low = self.program.row_low.copy()
        row_low[self.capacity_rows] = required
        return replace(self.program, row_low=row_low)

    def with_capacity_rows(self) -> Program:
        """Return the program with its capacity rows enforced, so that HiGHS can derive cuts from them."""
        return self._with_capacity(self.required_capacity)

    def closes_gap(self, bound: float) -> bool:
        """Return whether the incumbent is within the gap tolerance of this bound."""
        return self.incumbent is not None and self.value - bound <= self.gap_tolerance(self.value)

    @property
    def done(self) -> bool:
        return self.closes_gap(self.bound) or self.control.stopped() is not None

    def offer(self, x: Array | None) -> None:
        """Make a feasible point the incumbent if it is better, and report the progress."""
        if x is not None and (value := self.program.value(x)) < self.value:
            self.incumbent, self.value = x, value
        self.listen(self.value, self.bound)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.listen(self.value, self.bound)

    def proven_bound(self, program: Program, point: Point) -> float:
        """Return the Lagrangian bound on a program at the point's multipliers, or −∞ if they give none."""
        bound = lagrangian_bound.lower_bound(*self.relaxation.certificate(program, point))
        return -np.inf if bound is None else bound

    def prove(self, point: Point) -> None:
        """Raise the bound to the Lagrangian bound at the point's multipliers, even those of an unfinished solve."""
        usable = point.multipliers.any() or point.converged
        self.raise_bound(self.proven_bound(self.program, point) if usable else -np.inf)

    def solve_milp(
        self, program: Program, control: Control, absolute_gap: float, start: Array | None, target: float | None
    ) -> highs.BranchAndBoundResult:
        """Run HiGHS's branch and cut, and offer its solution as the incumbent.

        A `target` marks a restricted program: HiGHS stops at that objective, and its bound is not reported. With lazy
        constraints, the solution counts only after the LP has been solved again with all those that it violates.
        """
        explicit = self.relaxation.whole(program, every_column=target is None)

        def listen(value: float, bound: float) -> None:
            value = value if explicit is program else np.inf
            self.listen(min(value, self.value), max(bound, self.bound) if target is None else self.bound)

        found = highs.branch(explicit, control, absolute_gap, start, listen, -np.inf if target is None else target)
        if found.x is None or explicit is program:
            self.offer(found.x)
        else:
            fixed = self.program.fixing(self.program.integer, np.rint(found.x[self.program.integer]))
            checked = self.relaxation.solve(fixed, control.closing(_RESOLVE_SECONDS))
            self.offer(checked.x if checked.converged else None)
        return found
