"""The `analytic` method, after Vasudevan and Aravindhababu, section III: no loop for λ.

For given water values, each plant's water is priced like fuel (their equations 15 and 16), and every period is
dispatched in closed form (19 to 21), with the units that pass a limit fixed there. Beyond the paper, the closed form
carries penalty factors, and one Newton step on all the optimality conditions then corrects the outputs, λ and γ
together.
"""

from dataclasses import replace

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.fixed_head import barrier
from hydrothermal.solvers.algorithms.fixed_head.linearised import Linearised
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State, without_thermal
from hydrothermal.solvers.algorithms.line_search import out_of_iterations
from hydrothermal.solvers.control import Control, require_count
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.verdict import relative_gap

_TOLERANCE = 1e-10
"""The scaled KKT residual at convergence. It is well below the verifier's tolerance and the default gap."""
_MAX_STALLED_ITERATIONS = 5
"""After this many iterations without halving the residual, Newton is taken to cycle and the barrier method runs."""


refusal = without_thermal


def solve(system: System, control: Control, *, losses: str = "exact", max_iterations: int = 150) -> Outcome:
    """Solve the case. `losses="paper"` omits the penalty factors as the paper does, and reports what that costs."""
    require_count("max_iterations", max_iterations)
    if losses not in ("exact", "paper"):
        raise InputError(f"losses must be 'exact' or 'paper', not {losses!r}")
    problem = FixedHead(system)
    with np.errstate(all="ignore"):
        exact = _solve(problem, control, max_iterations, penalty_factors=True)
        if losses == "exact" or not problem.lossy:
            return exact
        paper = _solve(problem, control, max_iterations, penalty_factors=False)
    paper = replace(paper, stationary=False, slopes={}, bound=exact.bound)
    if paper.termination is not Termination.CONVERGED or exact.bound is None or paper.schedule is None:
        return paper
    excess = 0.0 - relative_gap(system, exact.bound, problem.objective(paper.schedule.power))
    message = f"without penalty factors the objective is {excess:.4%} above the optimum"
    return replace(paper, message=message, details={"excess": excess})


def _solve(problem: FixedHead, control: Control, limit: int, penalty_factors: bool) -> Outcome:
    history: list[dict[str, float]] = []
    state = _warm_start(problem, control) or problem.start()
    try:
        state, converged = _newton(problem, state, control, history, limit, penalty_factors)
        if not converged and len(history) <= limit and not control.stopped():
            state, converged = barrier.solve(problem, control, history, limit, penalty_factors)
    except np.linalg.LinAlgError:
        return problem.outcome(state, history, "the optimality conditions are singular; use ipopt")
    if converged and not penalty_factors:  # the paper's conditions hold, and those of the case do not
        return Outcome(
            Schedule(state.power), iterations=len(history) - 1, history=history, termination=Termination.CONVERGED
        )
    stalled = "did not converge; the case may be infeasible" if len(history) <= limit else out_of_iterations(limit)
    return problem.outcome(state, history, None if converged else control.stopped() or stalled)


def _warm_start(problem: FixedHead, control: Control) -> State | None:
    return problem.start_at(control.start["power"]) if control.start else None


def _newton(
    problem: FixedHead,
    state: State,
    control: Control,
    history: list[dict[str, float]],
    limit: int,
    penalty_factors: bool,
) -> tuple[State, bool]:
    best, stalled_for = np.inf, 0
    state, dispatched = problem.dispatch(state, problem.low, problem.high, penalty_factors), True
    while True:
        power, price, gamma = state
        delivered = problem.delivered(power) if penalty_factors else np.ones_like(power)
        gradient = problem.marginal(power, gamma, delivered) - price * delivered
        free = (problem.low < power) & (power < problem.high)
        projected = _projected_gradient(problem, power, gradient)
        projected /= np.maximum(np.abs(price), problem.price_size)
        if not dispatched and ((np.abs(projected[~free]) > _TOLERANCE).any() or not free.any(axis=0).all()):
            state, dispatched = problem.dispatch(state, problem.low, problem.high, penalty_factors), True
            continue
        shortfall, excess = problem.shortfall(power), problem.excess_water(power)
        residual = max(
            float(np.abs(projected).max()),
            float((np.abs(shortfall) / problem.demand_size).max()),
            float((np.abs(excess) / problem.water_size).max(initial=0.0)),
        )
        if not np.isfinite(residual):
            return state, False
        history.append(problem.record(state, residual))
        best, stalled_for = (residual, 0) if residual < best / 2 else (best, stalled_for + 1)
        if (
            residual <= _TOLERANCE
            or stalled_for >= _MAX_STALLED_ITERATIONS
            or len(history) > limit
            or control.stopped()
        ):
            return state, residual <= _TOLERANCE
        max_step = 0.5 * np.maximum(np.abs(gamma), 0.5 * problem.gamma_size)
        step = Linearised(problem, state, free, penalty_factors=penalty_factors).step(
            gradient, shortfall, excess, max_step
        )
        unconstrained = power + step.power
        state = State(unconstrained.clip(problem.low, problem.high), price + step.price, gamma + step.gamma)
        if dispatched := bool((state.power != unconstrained).any()):
            state = problem.dispatch(state, problem.low, problem.high, penalty_factors)


def _projected_gradient(problem: FixedHead, power: Array, gradient: Array) -> Array:
    """Return the gradient, with zero where a limit blocks the descent."""
    return gradient * np.where(gradient > 0, power > problem.low, power < problem.high)
