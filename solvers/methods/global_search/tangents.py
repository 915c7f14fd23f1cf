"""A first schedule where the discrete choices are too tight for a dive: HiGHS makes them on the rows' tangents."""

from dataclasses import replace

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.common.modelled import descent
from hydrothermal.solvers.common.modelled.landscape import Found, Landscape
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.engines.linear import LinearSolver
from hydrothermal.solvers.engines.program import Linear, Program, Rows

_ROUNDS = 8


def _missing_least(land: Landscape, x: Array) -> Program:
    """The curved rows become tangents that may be missed, and the sum of those misses is the objective."""
    exact, curved = land.exact, np.tile(np.flatnonzero(~land.exact.rows.is_linear), 2)
    slacks, none = len(x) + np.arange(len(curved)), np.zeros(len(curved))
    integer = exact.integer.copy()
    integer[land.valve] = False
    return replace(
        exact,
        objective=Rows.single(slacks, none + 1),
        rows=exact.rows.tangent(x).plus(Linear(curved, slacks, np.repeat([1.0, -1.0], len(curved) // 2))),
        low=np.r_[exact.low, none],
        high=np.r_[exact.high, none + np.inf],
        start=np.r_[x, none],
        integer=np.r_[integer, none > 0],
    )


def first_schedule(land: Landscape, x: Array, control: Control) -> Found | None:
    for _ in range(_ROUNDS):
        chosen = LinearSolver(_missing_least(land, x), control).optimum(lambda value: 0.5 * value + 1e-7).point
        if chosen is None:
            return None
        x = chosen.x[: len(x)]
        if (found := descent.polish(land, x, control.closing())) or control.stopped():
            return found
    return None
