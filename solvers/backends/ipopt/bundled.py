"""The IPOPT inside the CasADi wheel, run in this process."""

from collections.abc import Callable, Mapping
from typing import Any

import casadi
import numpy as np

from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program import derivatives
from hydrothermal.solvers.program.matrix_form import Point, Program
from hydrothermal.solvers.program.termination import Termination

NAME = "bundled IPOPT"

# An interior-point method cannot start on its bounds. Well inside them, Mehrotra's corrector needs the fewest steps.
_WARM = {
    "warm_start_init_point": "yes",
    **{f"warm_start_{key}": 7e-2 for key in ("bound_push", "bound_frac", "slack_bound_push")},
    "warm_start_mult_bound_push": 1e-3,
    "mehrotra_algorithm": "yes",
    "resto.mehrotra_algorithm": "no",  # with it, IPOPT's restoration phase crashes the process
}
_TERMINATIONS = {
    "Solve_Succeeded": Termination.CONVERGED,
    "Solved_To_Acceptable_Level": Termination.CONVERGED,
    "Infeasible_Problem_Detected": Termination.INFEASIBLE,
    "Diverging_Iterates": Termination.UNBOUNDED,
    "Maximum_Iterations_Exceeded": Termination.ITERATION_LIMIT,
    "Maximum_CpuTime_Exceeded": Termination.TIME_LIMIT,
    "Maximum_WallTime_Exceeded": Termination.TIME_LIMIT,
    "Invalid_Number_Detected": Termination.EVALUATION_ERROR,
}
_KEPT_SOLVERS = 8
_AMD, _QAMD, _DENSE_ROW = 0, 6, 1000
"""MUMPS's plain ordering slows badly on a row of thousands of entries. Its variant for such rows does not."""


class _Watch(casadi.Callback):
    """Ends a solve between two iterations, for a time limit or Ctrl-C. It asks for none of the iterate."""

    def __init__(self) -> None:
        casadi.Callback.__init__(self)
        self.stopped: Callable[[], object] = bool
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_n_out(self) -> int:
        return 1

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, arguments: Any) -> list[int]:
        return [int(bool(self.stopped()))]


def _solver(program: Program, options: Mapping[str, Any]) -> tuple[Any, _Watch]:
    """CasADi's solver for this structure and these options, made once."""
    objective = program.objective
    terms = (objective.quadratic.left.tobytes(), objective.quadratic.right.tobytes(), tuple(objective.general))
    structure = (program.rows, len(program.low), terms)
    solvers = program.cache.setdefault(NAME, {})
    if structure not in solvers:
        if len(solvers) >= _KEPT_SOLVERS:
            del solvers[next(iter(solvers))]
        solvers[structure] = derivatives.functions(program), {}
    (problem, given), by_options = solvers[structure]
    if (key := tuple(options.items())) not in by_options:
        watch = _Watch()
        quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
        lean = {"no_nlp_grad": True, "calc_lam_p": False, "iteration_callback": watch}
        ipopt = {"print_level": 0, "sb": "yes", "option_file_name": "", **options}
        by_options[key] = casadi.nlpsol("ipopt", "ipopt", problem, {**given, **quiet, **lean, "ipopt": ipopt}), watch
    return by_options[key]


def solve(program: Program, control: Control, options: Mapping[str, Any], warm: Point | None = None) -> Point:
    count = len(program.low)
    with control.timing("hand-over"):
        if (
            options.get("mumps_pivot_order") == _AMD
            and np.bincount(program.rows.linear.row).max(initial=0) > _DENSE_ROW
        ):
            options = {**options, "mumps_pivot_order": _QAMD}
        solver, watch = _solver(program, {**options, **(_WARM if warm else {})})
        inputs = {
            "x0": program.start,
            "p": derivatives.parameters(program.objective, count),
            "lbx": program.low,
            "ubx": program.high,
            "lbg": program.row_low,
            "ubg": program.row_high,
        }
        if warm:
            slope = program.slope(warm.x, warm.multipliers)
            inputs |= {"x0": warm.x, "lam_g0": warm.multipliers, "lam_x0": -slope}
        arguments = {name: casadi.DM(values.tolist()) for name, values in inputs.items()}
    watch.stopped = control.stopped
    with control.timing("solver"):
        found = solver(**arguments)
    watch.stopped = bool
    report = solver.stats()
    steps = report.get("iterations", {})
    history = [{"objective": f, "violation": miss} for f, miss in zip(steps.get("obj", ()), steps.get("inf_pr", ()))]
    status = report["return_status"]
    stop = Termination.of_stop(control) if status == "User_Requested_Stop" else None
    termination = stop or _TERMINATIONS.get(status, Termination.FAILED)
    return Point(
        np.array(found["x"].nonzeros()),
        np.array(found["lam_g"].nonzeros()),
        termination is Termination.CONVERGED,
        termination,
        NAME,
        max(len(history) - 1, 0),
        history,
        "" if stop or termination is Termination.EVALUATION_ERROR else status.replace("_", " ").lower(),
    )
