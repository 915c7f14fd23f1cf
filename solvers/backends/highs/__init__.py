"""A linear program, with or without integers, in HiGHS. It takes the `Program`'s arrays, with no file between."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Point, Program, summed
from hydrothermal.solvers.program.termination import Termination

if TYPE_CHECKING:
    import highspy

NAME = "HiGHS"
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "infinite_bound": 1e25,
    "infinite_cost": 1e25,
    "large_matrix_value": 1e20,
}
_LARGE, _DEVEX = 30_000, 1
"""From this many rows on, the cheaper pricing rule is the faster one."""
_FEW_INTEGERS, _SECONDS_PER_ROW = 0.02, 5e-5
"""The simplex method is ten times faster than the interior point method on many large programs, and far slower on
those with many stores. So it gets a turn of this length, and then the other one. On commitments it is the faster."""
_TERMINATIONS = {
    "kOptimal": Termination.CONVERGED,
    "kInfeasible": Termination.INFEASIBLE,
    "kUnbounded": Termination.UNBOUNDED,
    "kUnboundedOrInfeasible": Termination.INFEASIBLE_OR_UNBOUNDED,
    "kTimeLimit": Termination.TIME_LIMIT,
    "kIterationLimit": Termination.ITERATION_LIMIT,
    "kInterrupt": Termination.INTERRUPTED,
}
_BRANCHING = {
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
    "mip_feasibility_tolerance": 1e-7,
}
_BRANCHING |= {"mip_rel_gap": 0.0}


class Branched(NamedTuple):
    """HiGHS's word on a search, in the program's scale."""

    x: Array | None
    bound: float
    nodes: int
    termination: Termination


def _compressed(major: Array, minor: Array, value: Array, majors: int, minors: int) -> tuple[Array, Array, Array]:
    """A sparse matrix as HiGHS takes it, with repeated entries added."""
    keys, place = np.unique(major * max(minors, 1) + minor, return_inverse=True)
    major, minor = np.divmod(keys, max(minors, 1))
    starts = np.searchsorted(major, np.arange(majors))
    return starts.astype(np.int32), minor.astype(np.int32), summed(place, value, len(keys))


def _loaded(program: Program, integer: Array) -> "highspy.Highs":
    import highspy

    row, column, value = program.rows.linear
    columns, rows = len(program.low), len(program.rows)
    starts, row, value = _compressed(column, row, value, columns, rows)
    highs = highspy.Highs()
    for option, setting in _OPTIONS.items():
        highs.setOptionValue(option, setting)
    sides = (side - program.rows.constant for side in (program.row_low, program.row_high))
    highs.passModel(
        *(columns, rows, len(value), int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)),
        *(float(program.objective.constant[0]), _costs(program), program.low, program.high, *sides),
        *(starts, row, value, integer.astype(np.int32)),
    )
    return highs


def _costs(program: Program) -> Array:
    return summed(program.objective.linear.column, program.objective.linear.value, len(program.low))


def _run(highs: "highspy.Highs", control: Control, events: list[Any]) -> Termination:
    """Python sees Ctrl-C only while HiGHS calls back."""

    def ask(event: Any) -> None:
        event.data_in.user_interrupt = control.interrupt.is_set()

    highs.setOptionValue("time_limit", highs.getRunTime() + max(control.remaining, 1e-3))
    for event in events:
        event.subscribe(ask)
    with control.timing("solver"):
        highs.run()
    for event in events:
        event.clear()
    return _TERMINATIONS.get(highs.getModelStatus().name, Termination.FAILED)


class Relaxation:
    """Integer variables count as continuous. A solve with other bounds or costs starts from the last basis."""

    def __init__(self, program: Program) -> None:
        self._highs, self._used, self._count = _loaded(program, np.zeros(len(program.low), bool)), False, 0
        self._by_column = np.array([program.low, program.high, _costs(program)])
        self._sides = np.array([program.row_low, program.row_high]) - program.rows.constant
        large = len(program.rows) > _LARGE
        self._interior = large and program.integer.mean() < _FEW_INTEGERS
        if large:
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def _set_rows(self, program: Program) -> None:
        sides, known = np.array([program.row_low, program.row_high]) - program.rows.constant, self._sides.shape[1]
        if known < len(program.rows):
            new = program.rows.take(np.arange(len(program.rows)) >= known)
            starts, columns, values = _compressed(*new.linear, len(new), len(program.low))
            self._highs.addRows(len(new), *sides[:, known:], len(values), starts, columns, values)
        else:
            sides = np.c_[sides, np.tile([[-np.inf], [np.inf]], known - len(program.rows))]
        if len(moved := np.flatnonzero((sides[:, :known] != self._sides).any(axis=0))):
            self._highs.changeRowsBounds(len(moved), moved.astype(np.int32), *sides[:, moved])
        self._sides = sides

    def solve(self, program: Program, control: Control) -> Point:
        """The rows are those seen so far, with any sides. More may follow them, or the last may be left out."""
        highs, self._count = self._highs, len(program.rows)
        self._set_rows(program)
        columns = np.array([program.low, program.high, _costs(program)])
        if len(moved := np.flatnonzero((columns[:2] != self._by_column[:2]).any(axis=0))):
            highs.changeColsBounds(len(moved), moved.astype(np.int32), *columns[:2, moved])
        if len(moved := np.flatnonzero(columns[2] != self._by_column[2])):
            highs.changeColsCost(len(moved), moved.astype(np.int32), columns[2, moved])
        self._by_column = columns
        events = [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
        first, self._used = not self._used, True
        turn = control.within(_SECONDS_PER_ROW * self._count) if first and self._interior else control
        termination = _run(highs, turn, events)
        if termination is Termination.TIME_LIMIT and turn is not control and not control.stopped():
            highs.clearSolver()
            highs.setOptionValue("solver", "ipx")
            termination = _run(highs, control, events)
            highs.setOptionValue("solver", "choose")
        settled = termination in (Termination.CONVERGED, Termination.UNBOUNDED)
        if not settled and (first or termination is not Termination.INFEASIBLE) and not control.stopped():
            highs.clearSolver()  # presolve may have misled it, and leaves no ray
            highs.setOptionValue("presolve", "off")
            termination = _run(highs, control, events)
            highs.setOptionValue("presolve", "choose")
        solution, steps = highs.getSolution(), max(highs.getInfo().simplex_iteration_count, 0)
        if termination is not Termination.CONVERGED:
            duals = solution.row_dual[: len(program.rows)] if control.stopped() and solution.dual_valid else None
            multipliers = np.zeros(len(program.rows)) if duals is None else 0.0 - np.array(duals)
            return Point(program.start, multipliers, False, termination, NAME, steps)
        x = np.clip(solution.col_value, program.low, program.high)
        return Point(x, 0.0 - np.array(solution.row_dual[: len(program.rows)]), True, termination, NAME, steps)

    def refactor(self) -> None:
        """The next solve computes the basis's point anew, free of the rounding that many steps have left in it."""
        basis = self._highs.getBasis()
        self._highs.clearSolver()
        self._highs.setBasis(basis)

    def forget(self) -> None:
        """The next solve starts anew, with presolve."""
        self._highs.clearSolver()

    def add_columns(self, entries: Linear, count: int) -> None:
        """They are held at zero until a solve says otherwise."""
        starts, rows, values = _compressed(entries.column, entries.row, entries.value, count, self._sides.shape[1])
        self._highs.addCols(count, *np.zeros((3, count)), len(values), starts, rows, values)
        self._by_column = np.pad(self._by_column, ((0, 0), (0, count)))

    def certificate(self, program: Program, point: Point) -> tuple[Program, Point]:
        """A relaxation of the program, and the point's multipliers in it, from which to check and to bound."""
        return program, point

    def whole(self, program: Program, every_column: bool) -> Program:
        """The program as far as it is known."""
        return program

    def ray(self) -> Array | None:
        """After `INFEASIBLE`, multipliers that HiGHS says show it."""
        _, exists, ray = self._highs.getDualRay()
        return 0.0 - np.array(ray[: self._count]) if exists and np.any(ray) else None


def branch(
    program: Program,
    control: Control,
    room: float,
    start: Array | None,
    listen: Callable[[float, float], None],
    enough: float = -np.inf,
) -> Branched:
    """Search until the best point lies within `room` of the bound, or below `enough`. `listen` hears both."""
    import highspy

    # HiGHS's other tolerances are relative to the objective, which a constant would blur.
    offset = float(program.objective.constant[0])
    highs = _loaded(replace(program, objective=replace(program.objective, constant=np.zeros(1))), program.integer)
    for option, setting in (_BRANCHING | {"mip_abs_gap": room, "objective_target": enough - offset}).items():
        highs.setOptionValue(option, setting)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.cbMipInterrupt.subscribe(
        lambda event: listen(event.data_out.mip_primal_bound + offset, event.data_out.mip_dual_bound + offset)
    )
    termination = _run(highs, control, [highs.cbMipInterrupt])
    info, solution = highs.getInfo(), highs.getSolution()
    found = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    bounded = termination in (Termination.CONVERGED, Termination.TIME_LIMIT, Termination.INTERRUPTED)
    bound = info.mip_dual_bound + offset if bounded and np.isfinite(info.mip_dual_bound) else -np.inf
    return Branched(np.array(solution.col_value) if found else None, bound, max(info.mip_node_count, 0), termination)
