"""The safeguard of `analytic`: the same Newton step, with the limits smoothed by a barrier that is driven to zero.

Linear curves make the water used a step function of γ, on which plain Newton cycles.
"""

import numpy as np

from hydrothermal.solvers.algorithms.fixed_head.linearised import Linearised
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State
from hydrothermal.solvers.algorithms.line_search import longest_step
from hydrothermal.solvers.control import Control

_TOLERANCE = 1e-9
_SIDES = np.array([1.0, -1.0])[:, None, None]


def follow(
    problem: FixedHead, control: Control, history: list[dict[str, float]], limit: int, penalty_factors: bool
) -> tuple[State, bool]:
    limits = np.array([problem.low, problem.high])
    bounded = np.isfinite(limits) & problem.movable
    limits = np.where(bounded, limits, 0.0)
    power, price, gamma = problem.start()
    margin = 0.1 * np.minimum(problem.high - problem.low, problem.peak / len(power))
    power = np.clip(power, problem.low + margin, problem.high - margin)
    size = problem.price_size * problem.peak / len(power)
    force = 0.1 * size * bounded / np.where(bounded, _SIDES * (power - limits), 1.0)
    length, short_steps = 0.5, 0
    while True:
        state = State(power, price, gamma)
        room = np.where(bounded, np.maximum(_SIDES * (power - limits), 1e-16 * problem.peak), 1.0)
        delivered = problem.delivered(power) if penalty_factors else np.ones_like(power)
        gradient = (problem.marginal(power, gamma, delivered) - price * delivered) * problem.movable
        shortfall, excess = problem.shortfall(power), problem.excess_water(power)
        barrier = float((room * force).sum()) / max(1, int(bounded.sum()))
        residual = max(
            float(np.abs(gradient - force[0] + force[1]).max()) / problem.price_size,
            float((np.abs(shortfall) / problem.demand_size).max()),
            problem.water_residual(power),
        )
        if not np.isfinite(residual + barrier):
            return state, False
        history.append(problem.record(state, max(residual, barrier / size)))
        converged = max(residual, 10 * barrier / size) <= _TOLERANCE
        if converged or short_steps > 5 or len(history) > limit or control.stopped():
            return state, converged
        target = max(barrier * max(0.05, (1 - length) ** 2), 1e-2 * _TOLERANCE * size) * bounded
        pushed = gradient - (_SIDES * target / room).sum(axis=0)
        linearised = Linearised(problem, state, problem.movable, (force / room).sum(axis=0), penalty_factors)
        step = linearised.step(pushed, shortfall, excess, 10 * np.maximum(np.abs(gamma), problem.gamma_size))
        widening = _SIDES * step.power * bounded
        change = (target - force * widening) / room - force
        length = min(longest_step(room, widening), longest_step(force[bounded], change[bounded]))
        short_steps = short_steps + 1 if length < 1e-3 else 0
        power, price, gamma = (value + length * move for value, move in zip(state, step))
        force = force + length * change
