"""A commitment's minimum times, start-up and shut-down limits, and costs, from the time since each unit's last change.

That a unit is idle while off, and within its limits while on, the other rooms see: to them, off is out of service.
"""

from collections.abc import Iterator

import numpy as np

from hydrothermal.data.schema.commitment import Commitment
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.referee.common import State
from hydrothermal.models.system import System

_HAIR = 1e-9
"""Hours."""


def history(system: System, on: Array) -> tuple[Array, Array]:
    """By committed unit, at the start of each period and at the end: whether it has been on, and for how many hours."""
    initial, edges = column(system.commitments.values(), "initial_hours"), np.r_[0.0, np.cumsum(system.hours)]
    was = np.c_[initial > 0, on > 0.5]
    changed_at = np.c_[-np.abs(initial), np.where(np.diff(was), edges[:-1], -np.inf)]
    return was, edges - np.maximum.accumulate(changed_at, axis=1)


def start_cost(commitment: Commitment, hours_off: float) -> float:
    reached = [entry for entry in commitment.startup if entry.after <= hours_off + _HAIR]
    entry = max(reached, key=lambda own: own.after) if reached else next(iter(commitment.startup), None)
    return entry.cost if entry else 0.0


def switching_costs(state: State) -> Array:
    """By committed unit, of a single schedule. Only the periods that take time count."""
    system, costs = state.system, np.zeros(len(state.system.commitments))
    if system.commitments:
        was, hours = history(system, state.schedule.on)
        for i, t in np.argwhere(np.diff(was) & (system.hours > 0)).tolist():
            own = list(system.commitments.values())[i]
            costs[i] += own.shutdown_cost if was[i, t] else start_cost(own, hours[i, t])
    return costs


def ceilings(system: System, on: Array) -> Iterator[tuple[str, Array]]:
    """By committed unit and period, each limit where it holds, and else infinity."""
    was, _ = history(system, on)
    running, commitments = was[:, 1:], system.commitments.values()
    stops_next = np.c_[running[:, :-1] & ~running[:, 1:], np.zeros(len(was), bool)]
    for key, holds in (("startup_limit", running & ~was[:, :-1]), ("shutdown_limit", stops_next)):
        yield key, np.where(holds, column(commitments, key), np.inf)
