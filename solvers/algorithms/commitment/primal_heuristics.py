"""Heuristics that turn the solution of the LP relaxation into a schedule. They never change the bound.

The neighbourhoods follow Berthold, "RENS: the optimal rounding", and Danna, Rothberg and Le Pape, "Exploring relaxation
induced neighborhoods to improve MIP solutions" (RINS).
"""

from dataclasses import replace

import numpy as np

from hydrothermal.solvers.algorithms import diving
from hydrothermal.solvers.algorithms.commitment.state import SearchState
from hydrothermal.solvers.algorithms.commitment.tolerances import INTEGRALITY
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point, Program

_MAX_DIVE_STEPS = 60
"""This limits the LP solves of a dive that makes little progress."""
_ROUND_DOWN_STEPS, _SMALL_FRACTION = 3, 0.3
"""The first steps round down the fractions below this. More of that saves cost, but may leave too little capacity."""
_LARGE_FRACTION = 0.6
"""A step rounds up every fraction of at least this share of the largest. A lower share is faster and commits more."""
_MAX_RENS_VARIABLES = 600
"""With more free on/off variables the sub-MILP is unlikely to finish in its time, and the smaller RINS is used."""
_NEIGHBOURHOOD_GAP_SHARE = 0.2
"""The sub-MILP is solved to this share of the gap tolerance, since its own gap adds to that of the root."""


def dive(state: SearchState, point: Point, control: Control, program: Program) -> None:
    """Round on/off variables and solve the LP again from the last basis, until all are integer (fractional diving).

    The first steps round small fractions down. Later steps round large ones up, and raise every other lower bound to
    the variable's integer part, since each fraction would otherwise only move to the next unit. If a step is
    infeasible, the largest fraction alone is rounded, first up and then down. `diving.dive` rounds the other integers.
    """
    on = state.on
    for step in range(_MAX_DIVE_STEPS):
        values = point.x[on]
        floor, ceiling = np.floor(values + INTEGRALITY), np.ceil(values - INTEGRALITY)
        if not (fraction := (values - floor) * (floor < ceiling)).any():
            integers, committed = np.flatnonzero(program.integer), program.fixing(on, floor)
            found = diving.dive(committed, point, integers, lambda fixed: state.relaxation.solve(fixed, control))
            state.offer(None if found is None else found.x)
            return
        low, high = program.low[on], program.high[on]
        small, large = (fraction > 0) & (fraction < _SMALL_FRACTION), fraction >= _LARGE_FRACTION * fraction.max()
        largest = fraction == fraction.max()
        trials = [(low, np.where(small, floor, high))] if step < _ROUND_DOWN_STEPS and small.any() else []
        trials += [(np.where(large, ceiling, floor), high), (np.where(largest, ceiling, low), high)]
        for bounds in [*trials, (low, np.where(largest, floor, high))]:
            trial = replace(program, low=program.low.copy(), high=program.high.copy())
            trial.low[on], trial.high[on] = bounds
            if (solution := state.relaxation.solve(trial, control)).converged:
                break
        else:
            return
        program, point = trial, solution


def search_neighbourhood(state: SearchState, point: Point, control: Control) -> None:
    """Solve a sub-MILP in which most on/off variables are fixed at their values in the relaxation.

    A variable is free within one period of a fractional value, a start or a stop (RENS). If those are too many, it is
    free only where the incumbent differs from the relaxation (RINS), or, with no incumbent, where it is fractional.
    """
    values, start = point.x[state.on], None
    changes = np.abs(np.diff(values)) > INTEGRALITY
    free = np.abs(values - np.rint(values)) > INTEGRALITY
    free |= np.pad(changes, ((0, 0), (1, 0))) | np.pad(changes, ((0, 0), (0, 1)))
    free |= np.c_[free[:, 1:], free[:, -1]] | np.c_[free[:, 0], free[:, :-1]]
    if free.sum() > _MAX_RENS_VARIABLES:
        start = state.incumbent
        free = np.abs(values - np.rint(values if start is None else start[state.on])) > INTEGRALITY
    restricted = state.with_capacity_rows().fixing(state.on[~free], np.rint(values[~free]))
    tolerance = state.gap_tolerance(state.program.value(point.x))
    state.solve_milp(restricted, control, _NEIGHBOURHOOD_GAP_SHARE * tolerance, start, target=state.bound + tolerance)
