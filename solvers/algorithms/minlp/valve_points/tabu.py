"""Tabu search for one option per period, on a surrogate model of what the rest of the system then costs.

See Glover, "Tabu Search, Part I".
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array

_STEPS = 30
"""The steps of one search. It is short because the caller corrects the surrogate and searches again."""
_ACTIVE_PLANES = 5
"""Only this many of the highest planes are used to rank moves. The work per step is proportional to it."""
_TENURE = (3, 9)
"""The range of steps for which a dropped option is tabu. It is random to break cycles, and well below `_STEPS`."""


class Surrogate(NamedTuple):
    """The value is Σ cost + cost_of(Σ extra + change·hessian·change/2 + max(levels + slopes·change)).

    `cost`, `extra` and `change` are shaped (period, option). A cost of infinity rules an option out. `levels` and
    `slopes` have one row for each plane.
    """

    cost: Array
    extra: Array
    change: Array
    hessian: Array
    levels: Array
    slopes: Array
    cost_of: Callable[[Array], Array]


def search(model: Surrogate, start: Array, movable: Array, rng: np.random.Generator) -> list[tuple[float, Array]]:
    """Return the assignments visited, with their values, best first.

    A step changes one or two periods, since with all water used one period's hydro output can only rise if another
    falls.
    """
    every = np.arange(len(model.cost))
    period, option = np.nonzero(np.isfinite(model.cost) & np.isin(every, movable)[:, None])
    coupling = model.hessian[np.ix_(period, period)]
    same_period = period[:, None] == period
    chosen, tabu_until = start.copy(), np.zeros(model.cost.shape, int)
    visited: dict[bytes, tuple[float, Array]] = {}
    for step in range(_STEPS):
        change = model.change[every, chosen]
        gradient = model.hessian @ change
        planes = model.levels + model.slopes @ change + gradient @ change / 2 + model.extra[every, chosen].sum()
        visited[chosen.tobytes()] = float(model.cost[every, chosen].sum() + model.cost_of(planes.max())), chosen.copy()
        allowed = np.flatnonzero((option != chosen[period]) & (tabu_until[period, option] <= step))
        if not len(allowed):
            break
        at, pairs = period[allowed], np.ix_(allowed, allowed)
        move = model.change[at, option[allowed]] - change[at]
        cost_change = model.cost[at, option[allowed]] - model.cost[at, chosen[at]]
        active = np.argsort(planes)[-_ACTIVE_PLANES:]
        rise = move * (model.slopes[active][:, at] + gradient[at] + coupling.diagonal()[allowed] * move / 2)
        rise += model.extra[at, option[allowed]] - model.extra[at, chosen[at]]
        alone = planes[active, None] + rise
        together = (alone[:, :, None] + rise[:, None, :]).max(axis=0) + coupling[pairs] * np.outer(move, move)
        values = cost_change[:, None] + cost_change + model.cost_of(together)
        values[same_period[pairs]] = np.inf
        np.fill_diagonal(values, cost_change + model.cost_of(alone.max(axis=0)))
        for index in sorted(set(np.unravel_index(values.argmin(), values.shape))):
            tabu_until[at[index], chosen[at[index]]] = step + rng.integers(*_TENURE)
            chosen[at[index]] = option[allowed[index]]
    return sorted(visited.values(), key=lambda pair: pair[0])
