"""Tabu search for one option per period, on a model of what the rest of the system then costs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array

_STEPS = 30
_ACTIVE_PLANES = 5


class Model(NamedTuple):
    """The value is Σ cost + rest(Σ extra + change·hessian·change/2 + the highest of the planes levels + slopes·change).

    `cost`, `extra` and `change` are shaped (period, option). A cost of infinity rules an option out.
    """

    cost: Array
    extra: Array
    change: Array
    hessian: Array
    levels: Array
    slopes: Array
    rest: Callable[[Array], Array]


def search(model: Model, start: Array, movable: Array, rng: np.random.Generator) -> list[tuple[float, Array]]:
    """The assignments met on a walk, with their values, best first.

    A step changes one or two periods. With the water used up, one period can only rise if another falls.
    """
    every = np.arange(len(model.cost))
    period, option = np.nonzero(np.isfinite(model.cost) & np.isin(every, movable)[:, None])
    coupling = model.hessian[np.ix_(period, period)]
    same_period = period[:, None] == period
    chosen, free_from = start.copy(), np.zeros(model.cost.shape, int)
    met: dict[bytes, tuple[float, Array]] = {}
    for step in range(_STEPS):
        change = model.change[every, chosen]
        bend = model.hessian @ change
        planes = model.levels + model.slopes @ change + bend @ change / 2 + model.extra[every, chosen].sum()
        met[chosen.tobytes()] = float(model.cost[every, chosen].sum() + model.rest(planes.max())), chosen.copy()
        open_ = np.flatnonzero((option != chosen[period]) & (free_from[period, option] <= step))
        if not len(open_):
            break
        at, pairs = period[open_], np.ix_(open_, open_)
        move = model.change[at, option[open_]] - change[at]
        dearer = model.cost[at, option[open_]] - model.cost[at, chosen[at]]
        active = np.argsort(planes)[-_ACTIVE_PLANES:]
        rise = move * (model.slopes[active][:, at] + bend[at] + coupling.diagonal()[open_] * move / 2)
        rise += model.extra[at, option[open_]] - model.extra[at, chosen[at]]
        alone = planes[active, None] + rise
        together = (alone[:, :, None] + rise[:, None, :]).max(axis=0) + coupling[pairs] * np.outer(move, move)
        values = dearer[:, None] + dearer + model.rest(together)
        values[same_period[pairs]] = np.inf
        np.fill_diagonal(values, dearer + model.rest(alone.max(axis=0)))
        for index in sorted(set(np.unravel_index(values.argmin(), values.shape))):
            free_from[at[index], chosen[at[index]]] = step + rng.integers(3, 9)
            chosen[at[index]] = option[open_[index]]
    return sorted(met.values(), key=lambda pair: pair[0])
