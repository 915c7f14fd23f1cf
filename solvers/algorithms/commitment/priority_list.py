"""A guess at the commitment from the merit order, with which sifting starts. A poor guess costs only time."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.system.objectives import thermal_rate

# Wider margins leave more variables free: the first LP is slower, but more likely to be feasible and near the optimum.
_BASE_LOAD_SHARE = 0.85
"""A unit is guessed on if it and all cheaper units supply less than this share of the net load."""
_LOAD_MARGIN, _PEAK_MARGIN = 1.1, 0.05
"""A unit may be needed until the cheaper ones cover this multiple of the net load, the reserves, and this share of the
peak."""
_MARGIN_HOURS = 2.0
"""A unit is also left free for this long before and after the periods in which it may have to run."""
_TINY = 1e-9
"""This only prevents a division by zero."""


def guess(system: System) -> Array:
    """Return, by committed unit and period, 1 for likely on, 0 for likely off and NaN for undecided.

    Units are ranked by their average cost at full output. A unit stays undecided for as long as its initial state or
    its minimum up and down times might keep it on. Reservoir plants are always undecided.
    """
    thermal, begins, peak = system.thermal, np.cumsum(system.hours) - system.hours, system.scale.peak
    capacity = np.minimum(system.p_max[thermal].max(axis=1), peak)
    cost = thermal_rate(system, "cost", capacity[:, None])[:, 0] / np.maximum(capacity, _TINY * peak)
    cumulative, order = np.zeros(len(system.names)), np.argsort(cost)
    cumulative[order] = np.cumsum(capacity[order])
    net_load = system.demand - np.minimum(system.p_max[thermal.stop :], peak).sum(axis=0)
    reserve = sum(np.max(one.requirement) for one in system.case.reserve)
    states, lag = np.full((len(system.commitment.units), system.periods), np.nan), begins[:, None] - begins
    for state, (row, commitment) in zip(states, system.commitment.units.items()):
        if row >= thermal.stop:
            continue
        unit, was_on = system.case.thermal[row], commitment.initial_hours > 0
        needed = cumulative[row] - capacity[row] < _LOAD_MARGIN * net_load + reserve + _PEAK_MARGIN * peak
        free = ((lag > -_MARGIN_HOURS) & (lag < commitment.min_up + _MARGIN_HOURS)) @ (needed | np.array(unit.must_run))
        if was_on:
            ramp_hours = (unit.p_initial or 0.0) / max(unit.ramp_down or np.inf, _TINY)
            free |= begins <= max(commitment.min_up - commitment.initial_hours, ramp_hours) + _MARGIN_HOURS
        free |= (np.cumsum(free) > 0) & (((lag <= 0) & (lag > -commitment.min_down - _MARGIN_HOURS)) @ free)
        available = was_on or begins >= commitment.min_down + commitment.initial_hours
        state[~free], state[(cumulative[row] < _BASE_LOAD_SHARE * net_load) & available] = 0.0, 1.0
    return states
