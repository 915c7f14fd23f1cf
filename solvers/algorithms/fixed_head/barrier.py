"""The fallback of `analytic`: a primal-dual interior-point method that uses the same Newton step.

Linear curves make the water used a step function of γ, on which Newton's method with an active set cycles. See Nocedal
and Wright, "Numerical Optimization", chapter 19.
"""

import numpy as np

from hydrothermal.solvers.algorithms.fixed_head.linearised import Linearised
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State
from hydrothermal.solvers.algorithms.line_search import SHORT_STEP, longest_step
from hydrothermal.solvers.control import Control

_TOLERANCE = 1e-9
"""The scaled KKT residual at convergence. It is well below the verifier's tolerance and the default gap."""
_SIDES = np.array([1.0, -1.0])[:, None, None]
"""The sign of the output in the slack of its lower and of its upper limit."""
_MIN_SLACK = 1e-16
"""The least slack, relative to the peak. It is at the level of rounding, and only prevents a division by zero."""
_MIN_BARRIER = 1e-2 * _TOLERANCE
"""The barrier parameter must fall below the tolerance. Going much further only worsens the conditioning."""
_MAX_SHORT_STEPS = 5
"""More short steps in a row end the solve. A higher limit delays the answer on an infeasible case."""


def solve(
    problem: FixedHead, control: Control, history: list[dict[str, float]], limit: int, penalty_factors: bool
) -> tuple[State, bool]:
    """Return the last iterate and whether it converged. Each iteration adds a row to `history`."""
    limits = np.array([problem.low, problem.high])
    bounded = np.isfinite(limits) & problem.movable
    limits = np.where(bounded, limits, 0.0)
    power, price, gamma = problem.start()
    margin = 0.1 * np.minimum(problem.high - problem.low, problem.peak / len(power))
    power = np.clip(power, problem.low + margin, problem.high - margin)
    size = problem.price_size * problem.peak / len(power)
    bound_duals = 0.1 * size * bounded / np.where(bounded, _SIDES * (power - limits), 1.0)
    length, short_steps = 0.5, 0
    while True:
        state = State(power, price, gamma)
        slack = np.where(bounded, np.maximum(_SIDES * (power - limits), _MIN_SLACK * problem.peak), 1.0)
        delivered = problem.delivered(power) if penalty_factors else np.ones_like(power)
        gradient = (problem.marginal(power, gamma, delivered) - price * delivered) * problem.movable
        shortfall, excess = problem.shortfall(power), problem.excess_water(power)
        complementarity = float((slack * bound_duals).sum()) / max(1, int(bounded.sum()))
        residual = max(
            float(np.abs(gradient - bound_duals[0] + bound_duals[1]).max()) / problem.price_size,
            float((np.abs(shortfall) / problem.demand_size).max()),
            problem.water_residual(power),
        )
        if not np.isfinite(residual + complementarity):
            return state, False
        history.append(problem.record(state, max(residual, complementarity / size)))
        converged = max(residual, 10 * complementarity / size) <= _TOLERANCE
        if converged or short_steps > _MAX_SHORT_STEPS or len(history) > limit or control.stopped():
            return state, converged
        target = max(complementarity * max(0.05, (1 - length) ** 2), _MIN_BARRIER * size) * bounded
        barrier_gradient = gradient - (_SIDES * target / slack).sum(axis=0)
        linearised = Linearised(problem, state, problem.movable, (bound_duals / slack).sum(axis=0), penalty_factors)
        step = linearised.step(barrier_gradient, shortfall, excess, 10 * np.maximum(np.abs(gamma), problem.gamma_size))
        slack_step = _SIDES * step.power * bounded
        dual_step = (target - bound_duals * slack_step) / slack - bound_duals
        length = min(longest_step(slack, slack_step), longest_step(bound_duals[bounded], dual_step[bounded]))
        short_steps = short_steps + 1 if length < SHORT_STEP else 0
        power, price, gamma = (value + length * move for value, move in zip(state, step))
        bound_duals = bound_duals + length * dual_step
