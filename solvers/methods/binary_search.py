"""The `binary-search` method of Dhillon, Dhillon and Kothari: λ by successive approximation, one bit at a time.

The paper tries both neighbours of the current code and keeps the one with the smaller mismatch. Output rises with λ, so
the sign of the mismatch at one code decides the same bit, also where units rest at their limits and both neighbours
tie. The paper leaves the last bit's mismatch in the schedule. Here the two codes that enclose the demand are
interpolated.
"""

from functools import partial

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.fixed_head import water_search
from hydrothermal.solvers.algorithms.fixed_head.at_price import gauss_elimination
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State, without_curvature
from hydrothermal.solvers.control import Control, require_count
from hydrothermal.solvers.results.outcome import Outcome

_MAX_DOUBLINGS = 40
"""A bracket for λ that has grown 2⁴⁰-fold without enclosing the demand is taken never to do so."""
_BRACKET_TOLERANCE = 1e-12
"""A relative imbalance below this is rounding, as when the demand equals the sum of the units' limits."""


refusal = without_curvature


def solve(system: System, control: Control, *, bits: int = 24, max_iterations: int = 300) -> Outcome:
    require_count("bits", bits, most=52)
    require_count("max_iterations", max_iterations)
    problem = FixedHead(system)
    return water_search.search(problem, partial(_approximate, problem, bits), problem.start(), control, max_iterations)


def _range_end(problem: FixedHead, state: State, side: int) -> Array:
    """Return a λ at which the output is below the demand (`side` −1), or above it (`side` 1)."""
    width = np.full(len(state.price), 0.25 * problem.price_size)
    for _ in range(_MAX_DOUBLINGS):
        price = state.price + side * width
        inside = side * problem.shortfall(gauss_elimination(problem, state._replace(price=price)))
        if not (inside > _BRACKET_TOLERANCE * problem.demand_size).any():
            break
        width = np.where(inside > _BRACKET_TOLERANCE * problem.demand_size, 2 * width, width)
    return price


def _approximate(problem: FixedHead, bits: int, state: State) -> State:
    least = _range_end(problem, state, -1)
    resolution = (_range_end(problem, state, 1) - least) / 2**bits
    code, power = np.zeros(len(least)), state.power

    def outputs(code: Array) -> Array:
        """Return the outputs at the λ of this code (steps 7.1 and 7.1.1)."""
        return gauss_elimination(problem, State(power, least + code * resolution, state.gamma))

    for bit in 2.0 ** np.arange(bits - 1, -1, -1):
        power = outputs(code + bit)
        code += bit * (problem.shortfall(power) > 0)

    lower, upper = outputs(code), outputs(code + 1)
    # The shortfall is quadratic along the line between the two, so three values give its root.
    first, middle, last = (problem.shortfall(point) for point in (lower, (lower + upper) / 2, upper))
    square, slope = 2 * (first - 2 * middle + last), 4 * middle - 3 * first - last
    root = np.sqrt(np.maximum(slope**2 - 4 * square * first, 0.0)) - slope
    share = np.clip(np.divide(2 * first, root, out=np.zeros_like(root), where=root > 0), 0.0, 1.0)
    return State(lower + share * (upper - lower), least + (code + share) * resolution, state.gamma)
