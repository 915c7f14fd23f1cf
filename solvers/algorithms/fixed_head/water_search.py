"""The outer loop of the papers' methods: move the water values until each plant uses its water.

The excess of water used is the gradient of a concave dual function of γ. A step is therefore too long exactly when the
excess at its end points back against it, which gives a line search that needs no function values.
"""

from collections.abc import Callable

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.fixed_head.linearised import water_step
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State
from hydrothermal.solvers.algorithms.line_search import out_of_iterations
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.results.outcome import Outcome

Dispatch = Callable[[State], State]
"""The dispatch of every period at a state's γ. The state's outputs and prices are a first guess."""

_TOLERANCE = 1e-9
"""The relative water residual at convergence. It is well below the verifier's tolerance and the default gap."""
_MAX_LINE_SEARCH_STEPS = 30
"""Each trial is a whole dispatch. This many bisections narrow the bracket to a billionth of its length."""
_BALANCE_TOLERANCE = 1e-7
"""A larger relative balance residual means that the dispatch failed. It is below the verifier's tolerance."""
_WATER_TOLERANCE = 1e-6
"""A γ out of range is a failure only while the water residual exceeds this, which the verifier would reject."""
_START_MARGIN = 1e-3
"""The scaled distance of the first γ from its lower limit, so that every curvature starts positive."""
_MIN_GAMMA = 1e-9
"""A scaled γ this close to its lower limit has converged to the limit, and not to a solution."""
_MAX_GAMMA = 1e12
"""A scaled γ above this is diverging, as it does when a plant has too little water for its minimum output."""
_WOLFE_CURVATURE = 0.9
"""The constant of the strong Wolfe curvature condition, at its usual value for quasi-Newton methods."""
_FRACTION_TO_BOUNDARY = 0.9
"""A step covers at most this share of the distance to a γ's lower limit, so that the curves stay convex."""
_MAX_STEP_LENGTH = 64
"""The line search lengthens a step at most this many times over, which bounds its trials where the excess is flat."""


def search(
    problem: FixedHead,
    dispatch: Dispatch,
    start: State,
    control: Control,
    limit: int,
    jacobian: Callable[[State], Array] | None = None,
) -> Outcome:
    """Solve for γ by Newton's method with the given `jacobian`, or by BFGS from a diagonal estimate without it."""
    history: list[dict[str, float]] = []
    with np.errstate(all="ignore"):
        state = dispatch(start._replace(gamma=_convex_start(problem, start.gamma)))
        estimate = np.diag(4 * problem.water_size / problem.gamma_size)
        while True:
            excess = problem.excess_water(state.power)
            history.append(problem.record(state, problem.water_residual(state.power)))
            failure = _failure(problem, state, control)
            if failure or history[-1]["residual"] <= _TOLERANCE:
                return problem.outcome(state, history, failure)
            if len(history) > limit:
                return problem.outcome(state, history, out_of_iterations(limit))
            max_step = np.maximum(np.abs(state.gamma), 0.5 * problem.gamma_size)
            step = water_step(jacobian(state) if jacobian else estimate, excess, max_step)
            after = _line_search(problem, dispatch, state, step, control)
            moved, excess_decrease = after.gamma - state.gamma, excess - problem.excess_water(after.power)
            if not moved.any() or (
                problem.water_residual(after.power) > _WATER_TOLERANCE and _gamma_out_of_range(problem, after)
            ):
                failure = "no water values use exactly the water; the case may be infeasible or not convex; use ipopt"
                return problem.outcome(state, history, failure)
            if moved @ excess_decrease > 0:  # the BFGS form of the secant update
                expected = estimate @ moved
                estimate += np.outer(excess_decrease, excess_decrease) / (moved @ excess_decrease) - np.outer(
                    expected, expected
                ) / (moved @ expected)
            state = after


def _failure(problem: FixedHead, state: State, control: Control) -> str | None:
    violated = ~(np.abs(problem.shortfall(state.power)) <= _BALANCE_TOLERANCE * problem.demand_size)
    return control.stopped() or (f"no λ meets the demand of period {violated.argmax() + 1}" if violated.any() else None)


def _least_gamma(problem: FixedHead) -> Array:
    """Return the γ below which a plant's priced curve is concave, so that the equations give no minimum."""
    square = 2 * problem.discharge[0, :, 0]
    return -np.divide(
        problem.risk_hessian.diagonal()[problem.hydro], square, out=np.zeros_like(square), where=square > 0
    )


def _convex_start(problem: FixedHead, gamma: Array) -> Array:
    return np.maximum(gamma, _least_gamma(problem) + _START_MARGIN * problem.gamma_size)


def _gamma_out_of_range(problem: FixedHead, state: State) -> bool:
    share = (state.gamma - _least_gamma(problem)) / problem.gamma_size
    return bool(((share < _MIN_GAMMA) | (share > _MAX_GAMMA)).any())


def _line_search(problem: FixedHead, dispatch: Dispatch, state: State, step: Array, control: Control) -> State:
    distance = state.gamma - _least_gamma(problem)
    longest = 1 / max(1 / _MAX_STEP_LENGTH, float((-step / distance).max()) / _FRACTION_TO_BOUNDARY)
    first = problem.excess_water(state.power) @ step
    short, long, length = 0.0, np.inf, min(1.0, longest)
    for _ in range(_MAX_LINE_SEARCH_STEPS):
        trial = dispatch(state._replace(gamma=state.gamma + length * step))
        slope = problem.excess_water(trial.power) @ step
        if abs(slope) <= _WOLFE_CURVATURE * first or (slope > 0 and length >= longest) or control.stopped():
            break
        short, long = (length, long) if slope > 0 else (short, length)
        secant = length * first / (first - slope) if short == 0 else (short + long) / 2
        length = min(4 * length, longest) if long == np.inf else max(secant, 0.1 * length)
    return trial
