"""The `ga` method: a real-coded genetic algorithm, the baseline with which Sreenivasan's paper compares its swarm.

The paper gives no operators. These are the usual ones: binary tournaments, blend crossover, Gaussian mutation that
narrows over the run, and survival of the best among parents and children.
"""

import numpy as np

from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.heuristics.population import Population
from hydrothermal.solvers.control import Control, require_count, require_number
from hydrothermal.solvers.results.outcome import Outcome

_BLEND = 0.5
"""The α of blend crossover (BLX-α), at its usual value."""
_MUTATION_WIDTH = 0.3
"""The first standard deviation of a mutation, as a share of the range. It trades exploration against refinement."""
_MUTATION_DECAY = 0.01
"""The factor by which that deviation shrinks over the whole run."""


def solve(
    system: System,
    control: Control,
    *,
    population: int = 80,
    iterations: int = 1000,
    crossover: float = 0.9,
    mutations: float = 2.0,
    polish: bool = False,
) -> Outcome:
    """`crossover` is the share of children that have two parents, and `mutations` the mean number per child."""
    require_count("population", population, least=2)
    require_number("crossover", crossover, least=0)
    require_number("mutations", mutations, least=0)
    search = Population("ga", system, control, population, iterations, polish)
    rng = search.rng
    points, values = search.score(search.random_points())
    for done in search.rounds():
        tournaments = rng.integers(population, size=(2, 2, population))
        first, second = points[np.where(values[tournaments[0]] <= values[tournaments[1]], *tournaments)]
        mix = rng.uniform(-_BLEND, 1 + _BLEND, points.shape) * (rng.random((population, 1)) < crossover)
        mutated = rng.random(points.shape) < mutations / points.shape[1]
        noise = mutated * rng.normal(size=points.shape) * search.span * _MUTATION_WIDTH * _MUTATION_DECAY**done
        children, scores = search.score(first + mix * (second - first) + noise)
        points, values = np.r_[points, children], np.r_[values, scores]
        survivors = np.argsort(values, kind="stable")[:population]
        points, values = points[survivors], values[survivors]
    return search.outcome()
