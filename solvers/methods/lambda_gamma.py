"""The `lambda-gamma` method: the classical three nested loops, as in Vasudevan and Aravindhababu, section 2.1.

The outer loop moves γ to meet the water, the middle one moves λ to meet the demand, and the inner one solves the
coordination equations 10 and 11 with their losses. As a fair baseline, each loop takes secant steps or starts from its
last answer, and all periods are iterated together as arrays.
"""

from functools import partial

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.fixed_head import water_search
from hydrothermal.solvers.algorithms.fixed_head.at_price import gauss_seidel
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State, without_curvature
from hydrothermal.solvers.control import Control, require_count
from hydrothermal.solvers.results.outcome import Outcome

_TOLERANCE = 1e-11
"""The relative balance residual that ends the λ loop. It must be below the tolerance of the γ loop around it."""
_MAX_PRICE_STEPS = 150
"""This leaves enough bisections to narrow a bracket to the machine precision."""
_SECANT_STEPS = 12
"""After this many steps every second one is a bisection, which guarantees that the bracket shrinks."""


refusal = without_curvature


def solve(system: System, control: Control, *, max_iterations: int = 300) -> Outcome:
    require_count("max_iterations", max_iterations)
    problem = FixedHead(system)
    return water_search.search(problem, partial(_lambda_loop, problem), problem.start(), control, max_iterations)


def _lambda_loop(problem: FixedHead, state: State) -> State:
    """Find λ by secant steps, with bisection wherever a step would leave the bracket found so far."""
    power, price, gamma = state
    below, above = np.full(len(price), -np.inf), np.full(len(price), np.inf)
    curvature = np.maximum(problem.curvature(power, price, gamma), problem.least_curvature)
    response: Array = (problem.movable / curvature).sum(axis=0)
    last: tuple[Array, Array] | None = None
    for count in range(_MAX_PRICE_STEPS):
        power = gauss_seidel(problem, State(power, price, gamma))
        shortfall = problem.shortfall(power)
        unbalanced = np.abs(shortfall) > _TOLERANCE * problem.demand_size
        if not unbalanced.any() or count == _MAX_PRICE_STEPS - 1:
            break
        below, above = np.where(shortfall > 0, price, below), np.where(shortfall < 0, price, above)
        if last is not None:
            secant = (last[1] - shortfall) / (price - last[0])
            response = np.where(secant > response / 4, secant, response / 4)
        proposed, middle = price + shortfall / response, (below + above) / 2
        bisect = np.isfinite(middle) & (
            (proposed <= below) | (proposed >= above) | (count > _SECANT_STEPS and count % 2 == 1)
        )
        last, price = (price, shortfall), np.where(unbalanced, np.where(bisect, middle, proposed), price)
    return State(power, price, gamma)
