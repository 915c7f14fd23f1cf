"""The limits that stand beside a binary in a row.

A unit's own limit serves, unless it is infinite or far above the scale of its quantity. Then the limit that the other
constraints imply takes its place. Where that is far too, the big-M is infinite, and the row is written as a product.
"""

from typing import NamedTuple

import numpy as np

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System, implied, scaling

_MARGIN = 10.0
"""An implied limit is widened by this factor, so that it still holds after a model's demand or inflow has changed."""


class BigM(NamedTuple):
    """By unit and period: the most that it gives, takes, discharges, spills, stores and pumps."""

    given: Array
    taken: Array
    discharge: Array
    spill: Array
    volume: Array
    pumped: Array


def _own(system: System) -> BigM:
    given, taken = system.commitment.while_on.p_max.copy(), -system.commitment.while_on.p_min
    if system.case.storage:
        taken[system.storage], given[system.storage] = implied.storage_limits(system)
    if system.case.reservoir:
        rows = system.reservoir
        given[rows] = np.minimum(given[rows], np.maximum(ranges.formula_limits(system, exact=True).high, -taken[rows]))
    water = (system.commitment.while_on.q_max, system.water.spill_max, system.water.v_max, system.pumps.q_max)
    return BigM(given, taken, *(limit * np.ones(system.periods) for limit in water))


def implied_limits(system: System) -> BigM:
    """What no feasible schedule exceeds, at the system's demand and inflow, with all required reserve on one unit."""
    water = ranges.water_ranges(system)
    low, high = ranges.power_range(system, water, balanced=False)
    low, high = implied.output_limits(system, low, high, scaling.FAR * system.scale.peak)
    reserve = sum(float(np.max(product.requirement)) for product in system.case.reserve)
    return BigM(
        high + reserve,
        reserve - low,
        water.discharge.high,
        water.spill.high,
        water.volume.high,
        ranges.most_pumped(system),
    )


def big_m(system: System) -> BigM:
    own, flow = _own(system), system.scale.flow
    scales = (system.scale.peak, system.scale.peak, flow, flow, system.scale.volume, flow)
    if not any((limit > scaling.FAR * scale).any() for limit, scale in zip(own, scales)):
        return own
    found = []
    for limit, least, scale in zip(own, implied_limits(system), scales):
        widened = np.minimum(limit, _MARGIN * np.maximum(least.max(axis=1, keepdims=True), scale))
        widened = np.where(widened > _MARGIN * scaling.FAR * scale, np.inf, widened)
        found.append(np.where(limit > scaling.FAR * scale, widened, limit))
    return BigM(*found)


def needing_big_m(system: System) -> list[list[int]]:
    """For each field of `BigM`, the rows that stand beside a binary."""
    case, first = system.case, system.reservoir.start
    lossy = [i for i, unit in enumerate(case.storage) if unit.charge_efficiency * unit.discharge_efficiency < 1]
    switched = [*system.commitment.units, *(system.storage.start + i for i in lossy)]
    plants = [row - first for row in system.commitment.units if row >= first]
    pumps = list(range(len(case.pump))) if any(pump.reversible for pump in case.pump) else []
    return [switched, switched, plants, plants, plants, pumps]


class ImpliedLimit(NamedTuple):
    """A big-M that holds only for about the demand and the inflow from which it was derived."""

    field: str
    row: int
    periods: Array
    value: float


def relied_on(system: System, limits: BigM) -> list[ImpliedLimit]:
    return [
        ImpliedLimit(field, row, below, float(used[row][below].min()))
        for field, rows, used, own in zip(BigM._fields, needing_big_m(system), limits, _own(system))
        for row in rows
        if (below := used[row] < own[row]).any()
    ]


def outdated(system: System, relied: list[ImpliedLimit], balance_is_changed: bool) -> str | None:
    """The name of a unit whose big-M may cut off a schedule of this system, which a model was not built for."""
    now = implied_limits(system) if relied else None
    for field, row, periods, value in relied:
        of_power = field in ("given", "taken")
        if (getattr(now, field)[row][periods] > value).any() or (of_power and balance_is_changed):
            return system.names[
                row + (0 if of_power else (system.pump if field == "pumped" else system.reservoir).start)
            ]
    return None
