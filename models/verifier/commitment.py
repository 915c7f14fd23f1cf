"""A commitment's minimum times, start-up and shut-down limits, and costs, from the time since each unit's last change.

That a unit is idle while off, and within its limits while on, is checked with its outputs and its discharge.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrothermal.data.schema.commitment import Commitment
from hydrothermal.data.schema.quantities import owners
from hydrothermal.models.arrays import Array, by_period, column
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, above
from hydrothermal.models.verifier.state import State

_SAME_TIME = 1e-9
"""Hours. Sums of period lengths differ by less than this from the times that the user means."""
_FREE = Commitment.model_construct(initial_hours=-1.0)
"""The rules of a turbine without a commitment."""


@once
def _units(reading: Reading) -> tuple[list[Any], list[Commitment]]:
    plants: Any = reading.case.plants
    units = [*(plants[row] for row in reading.committed), *reading.turbines]
    return units, [unit.commitment or _FREE for unit in units]


def switched_rows(reading: Reading) -> list[int]:
    """Return, for each row of a schedule's `on`, its row among all units followed by all turbines."""
    return [*reading.committed, *range(len(reading.names), len(reading.names) + len(reading.turbines))]


def history(state: State) -> tuple[Array, Array]:
    """By committed unit, at the start of each period and at the end: whether it has been on, and for how many hours."""
    initial, times = column(_units(state.reading)[1], "initial_hours"), np.r_[0.0, np.cumsum(state.reading.hours)]
    was = np.c_[initial > 0, state.schedule.on > 0.5]
    changed_at = np.c_[-np.abs(initial), np.where(np.diff(was), times[:-1], -np.inf)]
    return was, times - np.maximum.accumulate(changed_at, axis=1)


def _start_cost(commitment: Commitment, hours_off: float) -> float:
    cost = commitment.startup[0].cost if commitment.startup else 0.0
    for entry in sorted(commitment.startup, key=lambda entry: entry.after):
        cost = entry.cost if entry.after <= hours_off + _SAME_TIME else cost
    return cost


def switching_costs(state: State) -> Array:
    """Return the start-up and shut-down costs of a single schedule, by committed unit and period."""
    commitments = _units(state.reading)[1]
    costs = np.zeros((len(commitments), state.reading.periods))
    if commitments:
        was, hours = history(state)
        for i, t in np.argwhere(np.diff(was)).tolist():
            costs[i, t] = commitments[i].shutdown_cost if was[i, t] else _start_cost(commitments[i], hours[i, t])
    return costs


def ceilings(state: State) -> Iterator[tuple[str, Array]]:
    """By committed unit and period, the start-up and the shut-down limit where each holds, and else infinity."""
    was, _ = history(state)
    on = was[:, 1:]
    stops_next = np.c_[on[:, :-1] & ~on[:, 1:], np.zeros(len(was), bool)]
    for key, holds in (("startup_limit", on & ~was[:, :-1]), ("shutdown_limit", stops_next)):
        yield key, np.where(holds, column(_units(state.reading)[1], key), np.inf)


def residuals(state: State) -> Iterator[Residual]:
    reading, on = state.reading, state.schedule.on
    if not (reading.committed or reading.turbines):
        return
    rows = switched_rows(reading)
    (units, commitments), names, scale = _units(reading), owners(reading.case, ("committed",)), state.power_scale
    out, (was, hours) = np.r_[reading.outage, reading.turbine_outage][rows], history(state)
    yield Residual("on", names, np.abs(on - was[:, 1:]), 1.0, "", direction=None)
    yield Residual("on_in_outage", names, 1.0 * (was[:, 1:] & out), 1.0, "", direction=None)
    yield Residual("must_run", names, by_period(units, "must_run") * ~(was[:, 1:] | out), 1.0, "", direction=None)
    for key, state_left in (("min_up", True), ("min_down", False)):
        short = column(commitments, key) - hours[:, :-1]
        early = np.diff(was) & (was[:, :-1] == state_left) & (short > _SAME_TIME)
        yield Residual(key, names, np.where(early, short, 0.0), np.maximum(short, _SAME_TIME), "h", direction=-1.0)
    for key, limit in ceilings(state):
        yield above(key, names, state.all_outputs[rows], limit, scale, "MW")
    before = np.where(was[:, :1] & ~was[:, 1:2], column(units, "p_initial", -np.inf), -np.inf)
    yield above("shutdown_limit", names, before, column(commitments, "shutdown_limit"), scale, "MW")
