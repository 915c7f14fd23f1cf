"""The `pso` method of Sreenivasan, Saibabu and Sivanagaraju: a particle swarm with falling inertia."""

from typing import Any

import numpy as np

from hydrothermal.data.errors import InputError, suggest
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.heuristics.population import Population
from hydrothermal.solvers.control import Control, require_count, require_number
from hydrothermal.solvers.results.outcome import Outcome

_KEYS = ("particles", "iterations", "inertia_start", "inertia_end", "c1", "c2", "velocity_limit", "neighbours")
PRESETS: dict[str, dict[str, Any]] = {
    "default": dict(zip(_KEYS, (80, 1000, 0.8, 0.4, 1.5, 1.5, 0.3, 2))),
    "paper": dict(zip(_KEYS, (20, 100, 0.9, 0.4, 2.0, 2.0, 0.2, 0))),  # the paper gives no velocity limit
}


def solve(
    system: System,
    control: Control,
    *,
    preset: str = "default",
    particles: int | None = None,
    iterations: int | None = None,
    inertia_start: float | None = None,
    inertia_end: float | None = None,
    c1: float | None = None,
    c2: float | None = None,
    velocity_limit: float | None = None,
    neighbours: int | None = None,
    polish: bool = False,
) -> Outcome:
    """`velocity_limit` is a share of each variable's range. A particle follows the best of its `neighbours` on each
    side of a ring, or with 0 the best of the whole swarm, as in the paper.
    """
    if not isinstance(preset, str) or preset not in PRESETS:
        raise InputError(f"pso has no preset {preset!r}; {suggest(str(preset), PRESETS)}")
    given = zip(_KEYS, (particles, iterations, inertia_start, inertia_end, c1, c2, velocity_limit, neighbours))
    settings: dict[str, Any] = PRESETS[preset] | {key: value for key, value in given if value is not None}
    require_count("particles", settings["particles"], least=2)
    require_count("neighbours", settings["neighbours"], least=0, most=10_000)
    for key in _KEYS[2:7]:
        require_number(key, settings[key], least=0)
    swarm = Population("pso", system, control, settings["particles"], settings["iterations"], polish)
    _iterate(swarm, settings)
    return swarm.outcome()


def _iterate(swarm: Population, settings: dict[str, Any]) -> None:
    rng, members, radius = swarm.rng, np.arange(swarm.members), settings["neighbours"] or swarm.members // 2
    ring = (members[:, None] + np.arange(-radius, radius + 1)) % swarm.members
    max_velocity = settings["velocity_limit"] * swarm.span
    position, value = swarm.score(swarm.random_points())
    velocity = max_velocity * rng.uniform(-1, 1, position.shape)
    personal_best, personal_value = position.copy(), value
    for done in swarm.rounds():
        inertia = (
            settings["inertia_start"] + (settings["inertia_end"] - settings["inertia_start"]) * done
        )  # equation 14
        local_best = personal_best[ring[members, personal_value[ring].argmin(axis=1)]]
        attraction = settings["c1"] * rng.random(position.shape), settings["c2"] * rng.random(position.shape)
        # Equation 12.
        velocity = (
            inertia * velocity + attraction[0] * (personal_best - position) + attraction[1] * (local_best - position)
        )
        velocity = np.clip(velocity, -max_velocity, max_velocity)
        dependent = rng.integers(swarm.system.periods, size=swarm.members)
        position, value = swarm.score(position + velocity, dependent)  # equations 13, then 16 to 18
        improved = value < personal_value
        personal_best[improved], personal_value = position[improved], np.minimum(value, personal_value)
