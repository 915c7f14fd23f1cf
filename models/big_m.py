"""The big-M values of the constraints that a binary switches.

A unit's stated limit is the big-M, unless it is infinite or far above the scale of its quantity. Then the limit that
the other constraints imply is used. If that is far above the scale too, the big-M is infinite and the constraint is
written as a product with the binary.
"""

from typing import NamedTuple

import numpy as np

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System, implied, scaling

_MARGIN = 10.0
"""An implied limit is widened by this factor, so that it still holds after a model's demand or inflow has changed. A
larger factor allows larger changes without a rebuild, and weakens the relaxation.
"""


class BigM(NamedTuple):
    """Upper limits by unit and period. `injection` and `withdrawal` limit the output in each direction, in MW."""

    injection: Array
    withdrawal: Array
    discharge: Array
    spill: Array
    volume: Array
    pumped: Array


def _stated_limits(system: System) -> BigM:
    injection, withdrawal = system.commitment.while_on.p_max.copy(), -system.commitment.while_on.p_min
    if system.case.storage:
        withdrawal[system.storage], injection[system.storage] = implied.storage_limits(system)
    if system.case.reservoir:
        rows = system.reservoir
        injection[rows] = np.minimum(
            injection[rows], np.maximum(ranges.formula_limits(system, exact=True).high, -withdrawal[rows])
        )
    water = (system.commitment.while_on.q_max, system.water.spill_max, system.water.v_max, system.pumps.q_max)
    return BigM(injection, withdrawal, *(limit * np.ones(system.periods) for limit in water))


def implied_limits(system: System) -> BigM:
    """Return limits that no feasible schedule exceeds at the system's demand and inflow.

    The limits on power allow for one unit holding all the required reserve.
    """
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
        ranges.max_pumped(system),
    )


def big_m(system: System) -> BigM:
    stated, flow = _stated_limits(system), system.scale.flow
    scales = (system.scale.peak, system.scale.peak, flow, flow, system.scale.volume, flow)
    if not any((limit > scaling.FAR * scale).any() for limit, scale in zip(stated, scales)):
        return stated
    found = []
    for limit, implied_limit, scale in zip(stated, implied_limits(system), scales):
        widened = np.minimum(limit, _MARGIN * np.maximum(implied_limit.max(axis=1, keepdims=True), scale))
        widened = np.where(widened > _MARGIN * scaling.FAR * scale, np.inf, widened)
        found.append(np.where(limit > scaling.FAR * scale, widened, limit))
    return BigM(*found)


def needing_big_m(system: System) -> list[list[int]]:
    """Return, for each field of `BigM`, the units whose constraints use it."""
    case, first = system.case, system.reservoir.start
    lossy = [i for i, unit in enumerate(case.storage) if unit.charge_efficiency * unit.discharge_efficiency < 1]
    switched = [*system.commitment.units, *(system.storage.start + i for i in lossy)]
    plants = [row - first for row in system.commitment.units if row >= first]
    pumps = list(range(len(case.pump))) if any(pump.reversible for pump in case.pump) else []
    return [switched, switched, plants, plants, plants, pumps]


class ImpliedLimit(NamedTuple):
    """A big-M that is valid only near the demand and the inflow from which it was derived."""

    field: str
    row: int
    periods: Array
    value: float


def implied_big_ms(system: System, limits: BigM) -> list[ImpliedLimit]:
    """Return the big-M values in use that are below the stated limits."""
    return [
        ImpliedLimit(field, row, below, float(used[row][below].min()))
        for field, rows, used, stated in zip(BigM._fields, needing_big_m(system), limits, _stated_limits(system))
        for row in rows
        if (below := used[row] < stated[row]).any()
    ]


def unit_with_invalid_big_m(system: System, big_ms: list[ImpliedLimit], balance_is_changed: bool) -> str | None:
    """Return the name of a unit whose big-M may cut off a feasible schedule after the model's data changed, or None."""
    current = implied_limits(system) if big_ms else None
    for field, row, periods, value in big_ms:
        of_power = field in ("injection", "withdrawal")
        if (getattr(current, field)[row][periods] > value).any() or (of_power and balance_is_changed):
            return system.names[
                row + (0 if of_power else (system.pump if field == "pumped" else system.reservoir).start)
            ]
    return None
