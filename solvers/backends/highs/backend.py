"""HiGHS as a back end."""

from hydrothermal.solvers.backends.highs.branch_and_bound import branch
from hydrothermal.solvers.backends.highs.instance import NAME
from hydrothermal.solvers.backends.highs.relaxation import Relaxation
from hydrothermal.solvers.backends.interface import Backend, Capability, SolverResult
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point, Program


class Highs(Backend):
    """Solves an LP, with multipliers, or a MILP to the relative gap of the `Control`, without multipliers."""

    name = NAME
    capabilities = frozenset({Capability.INTEGERS})

    def _solve(self, program: Program, control: Control, warm_start: Point | None) -> SolverResult:
        if not program.has_free_integers:
            point = Relaxation(program).solve(program, control)
            return SolverResult(point, program.value(point.x) if point.converged else None)
        start = warm_start.x if warm_start else None
        found = branch(program, control, 0.0, start, lambda *_: None, relative_gap=control.gap)
        return SolverResult.of_search(NAME, program, found.x, found.termination, found.bound)
