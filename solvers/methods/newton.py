"""The `newton` method of Kavitha and Ratchagar: λ in closed form, and Newton's method on the water multipliers.

It solves their equation 24, since equation 26 as printed is inconsistent and assumes 24 periods of an hour. The paper
ignores limits. Here the sums of equation 22 run over the units that are not held at one.
"""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.fixed_head import water_search
from hydrothermal.solvers.algorithms.fixed_head.linearised import Linearised
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State, without_curvature
from hydrothermal.solvers.control import Control, require_count
from hydrothermal.solvers.results.outcome import Outcome

refusal = without_curvature


def solve(system: System, control: Control, *, max_iterations: int = 200) -> Outcome:
    require_count("max_iterations", max_iterations)
    problem = FixedHead(system)

    def dispatch(state: State) -> State:
        """Steps 7 and 8: λ from equation 22, and the outputs from 20 and 21."""
        return problem.dispatch(state, problem.low, problem.high)

    def jacobian(state: State) -> Array:
        """Step 4: the derivatives in equation 34."""
        return Linearised(problem, state, (problem.low < state.power) & (state.power < problem.high)).jacobian

    return water_search.search(problem, dispatch, _start(problem), control, max_iterations, jacobian)


def _start(problem: FixedHead) -> State:
    """Steps 1 and 2: equal shares of the demand, λ from the thermal units, and γ from equation 13, each as a mean."""
    system = problem.system
    power = np.clip(system.demand / system.hydro.stop, problem.low, problem.high)
    price = problem.marginal(power, np.zeros(len(problem.water)), np.ones_like(power))[system.thermal].mean(axis=0)
    slope = problem.discharge_slope(power).mean(axis=1)
    return State(power, price, np.divide(price.mean(), slope, out=problem.gamma_size.copy(), where=slope > 0))
