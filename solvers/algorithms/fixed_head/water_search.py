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
_TRIALS = 30


def search(
    problem: FixedHead,
    dispatch: Dispatch,
    start: State,
    control: Control,
    limit: int,
    jacobian: Callable[[State], Array] | None = None,
) -> Outcome:
    """With no `jacobian`, the first step is proportional to the excess, and secant updates learn the rest."""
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
            reach = np.maximum(np.abs(state.gamma), 0.5 * problem.gamma_size)
            step = water_step(jacobian(state) if jacobian else estimate, excess, reach)
            after = _along(problem, dispatch, state, step, control)
            moved, fall = after.gamma - state.gamma, excess - problem.excess_water(after.power)
            if not moved.any() or (problem.water_residual(after.power) > 1e-6 and _at_edge(problem, after)):
                failure = "no water values use exactly the water; the case may be infeasible or not convex; use ipopt"
                return problem.outcome(state, history, failure)
            if moved @ fall > 0:  # the BFGS form of the secant update
                expected = estimate @ moved
                estimate += np.outer(fall, fall) / (moved @ fall) - np.outer(expected, expected) / (moved @ expected)
            state = after


def _failure(problem: FixedHead, state: State, control: Control) -> str | None:
    missed = ~(np.abs(problem.shortfall(state.power)) <= 1e-7 * problem.demand_size)
    return control.stopped() or (f"no λ meets the demand of period {missed.argmax() + 1}" if missed.any() else None)


def _least_gamma(problem: FixedHead) -> Array:
    """Below this a plant's curve, priced at γ, is concave, and the coordination equations give no minimum."""
    square = 2 * problem.discharge[0, :, 0]
    return -np.divide(
        problem.risk_hessian.diagonal()[problem.hydro], square, out=np.zeros_like(square), where=square > 0
    )


def _convex_start(problem: FixedHead, gamma: Array) -> Array:
    return np.maximum(gamma, _least_gamma(problem) + 1e-3 * problem.gamma_size)


def _at_edge(problem: FixedHead, state: State) -> bool:
    share = (state.gamma - _least_gamma(problem)) / problem.gamma_size
    return bool(((share < 1e-9) | (share > 1e12)).any())


def _along(problem: FixedHead, dispatch: Dispatch, state: State, step: Array, control: Control) -> State:
    room = state.gamma - _least_gamma(problem)
    longest = 1 / max(1 / 64, float((-step / room).max()) / 0.9)
    first = problem.excess_water(state.power) @ step
    short, long, length = 0.0, np.inf, min(1.0, longest)
    for _ in range(_TRIALS):
        trial = dispatch(state._replace(gamma=state.gamma + length * step))
        slope = problem.excess_water(trial.power) @ step
        if abs(slope) <= 0.9 * first or (slope > 0 and length >= longest) or control.stopped():
            break
        short, long = (length, long) if slope > 0 else (short, length)
        secant = length * first / (first - slope) if short == 0 else (short + long) / 2
        length = min(4 * length, longest) if long == np.inf else max(secant, 0.1 * length)
    return trial
