"""The bundled IPOPT as a Pyomo solver for any smooth model: `SolverFactory("ipopt_bundled")`."""

from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from hydrothermal.data.errors import InputError, MethodRefused
from hydrothermal.data.pyomo_types import Model
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.termination import Termination

_TERMINATION_CONDITIONS = {
    Termination.INFEASIBLE: TerminationCondition.infeasible,
    Termination.UNBOUNDED: TerminationCondition.unbounded,
    Termination.ITERATION_LIMIT: TerminationCondition.maxIterations,
    Termination.TIME_LIMIT: TerminationCondition.maxTimeLimit,
}


@SolverFactory.register("ipopt_bundled", doc="The IPOPT inside the CasADi wheel, run in process")
class BundledIpopt:
    """Takes IPOPT's options in `options`, and fills the model's `dual` suffix as the `ipopt` solver does."""

    name = "ipopt_bundled"

    def __init__(self, options: dict[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is held open."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def solve(
        self,
        model: Model,
        *,
        tee: bool = False,
        options: dict[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
    ) -> SolverResults:
        from hydrothermal.solvers.algorithms import local_nlp
        from hydrothermal.solvers.backends.ipopt.options import ACCURATE
        from hydrothermal.solvers.program.translation import Translation

        if not load_solutions:
            raise InputError("ipopt_bundled always loads its solution; solve a clone to keep the model as it is")
        translation = Translation.of(model)
        program = translation.program
        if program.has_free_integers:
            raise MethodRefused("ipopt_bundled needs a continuous model; fix or relax its integer variables")
        control = Control(time_limit=timelimit, ipopt="bundled")
        # Nothing is known of this model's units, so IPOPT's own scaling stays on.
        chosen = {**ACCURATE, "nlp_scaling_method": "gradient-based", "print_level": 5 if tee else 0}
        point = local_nlp.attempt(program, control, {**chosen, **self.options, **(options or {})})
        translation.load(model, point)
        results = SolverResults()
        results.solver.name, results.solver.message, results.solver.time = self.name, point.message, control.elapsed
        results.solver.status = SolverStatus.ok if point.converged else SolverStatus.warning
        failure = _TERMINATION_CONDITIONS.get(point.termination, TerminationCondition.other)
        results.solver.termination_condition = TerminationCondition.optimal if point.converged else failure
        return results
