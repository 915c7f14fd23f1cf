"""Proofs of infeasibility that need no solver: each looks at the limits of one period or of one plant."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.data.schema.quantities import DECISIONS
from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.system.losses import transmission_loss
from hydrothermal.models.verifier.residual import TOLERANCE, floored
from hydrothermal.models.violations import Violation

_MARGIN = 10 * TOLERANCE
"""A violation must be well above the verifier's tolerance, so that no schedule that it accepts is ruled out."""
_FINITE = 1e100
"""This replaces an infinite limit, so that 0 × limit is a number. Its square does not overflow."""


def may_be_unbounded(system: System) -> bool:
    """Whether in some period one unit can take any amount of power, and another that needs no water can supply it."""
    consumes, supplies = np.isneginf(system.p_min), np.isposinf(system.p_max)
    supplies[system.hydro] = supplies[system.reservoir] = False
    return bool((consumes & (supplies.sum(axis=0) > supplies)).any())


def findings(system: System) -> list[Violation]:
    with np.errstate(invalid="ignore", over="ignore"):
        return [*_capacity(system), *_fixed_head_water(system), *_stored_water(system)]


def _outside(value: Array, low: Array, high: Array, size: Array | float) -> Iterator[tuple[int, float]]:
    """Yield the index of each value outside its range, and the change that brings it inside.

    `size` must be at least the size against which the verifier measures the residual.
    """
    change = np.minimum(np.maximum(value, low), high) - value
    for index in np.flatnonzero(np.abs(change) > _MARGIN * size).tolist():
        yield index, float(change[index])


def _capacity(system: System) -> Iterator[Violation]:
    if system.grid:
        if (system.grid.susceptance < 0).any():  # the verifier refuses reactances that cancel
            system.verify(Schedule(**{one.name: np.zeros(system.shape(one.decided)) for one in DECISIONS}))
        return  # only the elastic model can name the bus
    most = system.p_max.copy()
    if system.case.reservoir:
        most[system.reservoir] = np.clip(
            ranges.formula_limits(system).high, system.p_min[system.reservoir], most[system.reservoir]
        )
    low, high = system.p_min.sum(axis=0), most.sum(axis=0)
    if system.losses.B is not None:
        # The delivered power is extreme at the limits only if each unit's next MW always adds to it.
        if not np.isfinite([low, high]).all():
            return
        slopes = system.losses.B + system.losses.B.T
        steepest = np.maximum(slopes, 0) @ most + np.minimum(slopes, 0) @ system.p_min + system.losses.B0[:, None]
        if (steepest > 1).any():
            return
        low, high = low - transmission_loss(system, system.p_min), high - transmission_loss(system, most)
    if system.case.deficit_cost is not None:
        high = np.where(high >= 0, np.inf, high)
    for t, change in _outside(system.demand, low, high, floored(system.demand, system.scale.peak)):
        yield Violation("balance", None, t + 1, abs(change), "MW", change)


def _fixed_head_water(system: System) -> Iterator[Violation]:
    if not system.case.hydro:
        return
    quadratic, linear, _ = terms = system.fixed_head.discharge_curve
    low, high = system.p_min[system.hydro], np.minimum(system.p_max[system.hydro], _FINITE)
    vertex = np.clip(np.divide(-linear, 2 * quadratic, out=low.copy(), where=quadratic != 0), low, high)
    flows = polynomial(terms, np.array([low, high, vertex])) * system.available[system.hydro]
    least, most = (pick(flows, axis=0) @ system.hours * system.volume_per_flow_hour for pick in (np.min, np.max))
    size = floored(
        system.fixed_head.water, system.scale.full_discharge[:, 0] * system.volume_per_flow_hour * system.hours.sum()
    )
    for i, change in _outside(system.fixed_head.water, least, most, size):
        yield Violation(
            "water", system.case.hydro[i].name, None, abs(change), system.case.units.volume or "volume", change
        )


def _stored_water(system: System) -> Iterator[Violation]:
    """Compare each reservoir's targets with the range that it can reach, whatever those upstream release."""
    if not system.case.reservoir:
        return
    every_period, measure = np.ones(system.periods), system.case.units.volume or "volume"
    least, most = (
        system.water.q_min * every_period,
        np.minimum(system.water.q_max + system.water.spill_max, _FINITE) * every_period,
    )
    spans = system.volume_per_flow_hour * system.hours
    throughput = spans.sum() * (np.abs(system.water.inflow).max() + least.sum(axis=0).max()) + 1.0
    ends = []
    taken, brought = system.pumps.net_flow_range(np.minimum(system.pumps.q_max, _FINITE))
    for release, upstream, pumped in ((most, least, taken), (least, most, brought)):
        change = (system.water.inflow - release + pumped) @ system.hours
        for reach in system.water.reaches:
            change[reach.target] += reach.arrival(
                upstream[reach.source] * (upstream is most or len(reach.carries) == 2)
            ).sum()
        ends.append(system.water.v_initial[:, 0] + system.volume_per_flow_hour * change)
    for key, target, low, high in (
        ("v_final", system.water.v_final[:, 0], ends[0], ends[1]),
        (
            "water",
            system.water.total_discharge[:, 0],
            (system.water.q_min * spans).sum(axis=1),
            (system.water.q_max * spans).sum(axis=1),
        ),
    ):
        for i, change in _outside(target, low, high, np.maximum(target, system.water.v_initial[:, 0]) + throughput):
            yield Violation(key, system.case.reservoir[i].name, None, abs(change), measure, change)
