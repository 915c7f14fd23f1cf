"""Bounds that every feasible schedule satisfies, by interval arithmetic. Big-M values and search boxes use them."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System, river
from hydrothermal.models.system.deficit import deficit_limit
from hydrothermal.models.system.implied import sum_of_others
from hydrothermal.models.system.production import head_volume, surface_value
from hydrothermal.models.tolerances import FINITE_INFINITY

_ROUNDING_MARGIN = 1e-9
"""Derived ranges are widened by this share, so that rounding error cuts off no feasible schedule. It must lie well
above the machine precision and well below the verifier's tolerance.
"""
_MAX_BIG_M = 1e4
"""A limit on a production function above this many times the peak counts as infinite. It would be a valid big-M, but a
solver's integrality tolerance would then allow a visible output from a plant that is switched off.
"""


class Range(NamedTuple):
    low: Array
    high: Array


class WaterRanges(NamedTuple):
    """Ranges by reservoir and period. All are finite, unless water can circulate through a pump with no limit."""

    discharge: Range
    spill: Range
    volume: Range
    head: Range


def _or_infinite(values: Array) -> Array:
    """Return the values, with ±∞ for those so large that they must come from `FINITE_INFINITY`."""
    return np.where(np.abs(values) > FINITE_INFINITY**0.5, np.copysign(np.inf, values), values)


def surface_range(terms: Array, head: Range, discharge: Range) -> Range:
    """Return the least and greatest value of quadratic surfaces over finite boxes, whatever their curvature."""
    v2, q2, vq, v, q, _ = terms
    with np.errstate(divide="ignore", invalid="ignore"):
        determinant = 4 * v2 * q2 - vq**2
        points = [((vq * q - 2 * q2 * v) / determinant, (vq * v - 2 * v2 * q) / determinant)]
        points += [(end, -(vq * end + q) / (2 * q2)) for end in head]
        points += [(-(vq * end + v) / (2 * v2), end) for end in discharge]
    points += [(end, other) for end in head for other in discharge]
    values = [
        surface_value(terms, np.clip(np.nan_to_num(at), *head), np.clip(np.nan_to_num(flow), *discharge))
        for at, flow in points
    ]
    return Range(np.min(values, axis=0), np.max(values, axis=0))


def formula_range(system: System, head: Range, discharge: Range, spill: Range) -> Range:
    """Return the range of each plant's production function before any clipping."""
    low, high = surface_range(system.production.surface, head, discharge)
    for i, planes in system.production.planes.items():
        ends = np.array([[side[i] for side in quantity] for quantity in (discharge, head, spill)])
        terms = planes[:, :3, None, None] * ends
        low[i], high[i] = ((pick(terms, axis=2).sum(axis=1) + planes[:, 3:]).min(axis=0) for pick in (np.min, np.max))
    for i, (_, output) in system.production.tables.items():
        low[i], high[i] = output.min(), output.max()
    return Range(low, high)


def _stated_limits(system: System) -> tuple[Range, Range, Range]:
    """Return the widest stated limits of head, discharge and spill over the horizon, as columns."""
    with_start = system.production.head_share < 1
    v_min, q_min = (limit.min(axis=1, keepdims=True) for limit in (system.water.v_min, system.water.q_min))
    v_max, q_max, spill_max = (
        np.minimum(limit.max(axis=1, keepdims=True), FINITE_INFINITY)
        for limit in (system.water.v_max, system.water.q_max, system.water.spill_max)
    )
    head = Range(
        np.where(with_start, np.minimum(v_min, system.water.v_initial), v_min),
        np.where(with_start, np.maximum(v_max, system.water.v_initial), v_max),
    )
    return head, Range(q_min, q_max), Range(np.zeros_like(spill_max), spill_max)


def zero_discharge_ranges(system: System, i: int, max_volume: float, max_spill: float) -> list[tuple[float, float]]:
    """Return the range of a plant's surface, or of each of its planes, at zero discharge."""
    head, _, spill = (Range(box.low[i], box.high[i]) for box in _stated_limits(system))
    head = head._replace(high=np.minimum(head.high, max(max_volume, system.water.v_initial[i, 0])))
    spill = spill._replace(high=np.minimum(spill.high, max_spill))
    if i not in system.production.planes:
        low, high = surface_range(system.production.surface[:, i], head, Range(np.zeros(1), np.zeros(1)))
        return [(float(_or_infinite(low)[0]), float(_or_infinite(high)[0]))]
    terms = system.production.planes[i][:, 1:3, None] * np.array([head, spill])[..., 0]
    ends = (pick(terms, axis=2).sum(axis=1) + system.production.planes[i][:, 3] for pick in (np.min, np.max))
    return list(zip(*(_or_infinite(end).tolist() for end in ends)))


def formula_limits(system: System, exact: bool = False) -> Range:
    """Return `formula_range` over the stated limits alone, which is valid for any inflow.

    Unless `exact`, an end that is too large for a big-M is infinite.
    """
    low, high = formula_range(system, *_stated_limits(system))
    high = np.minimum(high, system.p_max[system.reservoir].max(axis=1, keepdims=True))
    if exact:
        return Range(low, high)
    huge = _MAX_BIG_M * system.scale.peak
    return Range(np.where(low < -huge, -np.inf, low), np.where(high > huge, np.inf, high))


def can_clip(system: System) -> list[int]:
    """Return the reservoirs that clip and whose production function can be negative."""
    return (
        np.flatnonzero(system.production.clipped & (formula_limits(system).low < 0)).tolist()
        if system.production.clipped.any()
        else []
    )


def total_water(system: System) -> float:
    """Return the volume in the reservoirs and the rivers at the start, plus all inflow."""
    arriving = (
        sum(reach.past_total for reach in system.water.reaches)
        + (system.water.inflow.clip(min=0.0) @ system.hours).sum()
    )
    return float(system.water.v_initial.sum() + system.volume_per_flow_hour * arriving)


def max_pumped(system: System) -> Array:
    """Return the greatest flow by pump and period. Water passes a pump twice in a period only if it can flow back."""
    if not system.case.pump:
        return system.pumps.q_max
    spans, count = system.volume_per_flow_hour * system.hours, len(system.case.reservoir)
    sources, targets = system.pumps.links.argmin(axis=0), system.pumps.links.argmax(axis=0)
    leaving = (system.water.q_max + system.water.spill_max).max(axis=1), system.water.outflow_max.max(axis=1)
    arcs = [
        (reach.source, reach.target, min(limit[reach.source] for limit in leaving)) for reach in system.water.reaches
    ]
    arcs += zip(sources, targets, system.pumps.q_max.max(axis=1))
    most = system.pumps.q_max.copy()
    for pump, (source, target) in enumerate(zip(sources, targets)):
        # Water that returns to the source must cross the cut around the reservoirs that the target reaches
        # by unlimited arcs.
        reached = np.arange(count) == target
        for _ in range(count):
            reached[[end for start, end, flow in arcs if reached[start] and flow > FINITE_INFINITY]] = True
        returning = sum(flow for start, end, flow in arcs if reached[start] and not reached[end])
        if not reached[source]:
            most[pump] = np.minimum(most[pump], total_water(system) / spans + returning)
    return most


def water_ranges(system: System) -> WaterRanges:
    """Propagate bounds on each reservoir's cumulative release, in one pass from upstream to downstream."""
    shape, spans = system.water.inflow.shape, system.volume_per_flow_hour * system.hours
    discharge, spill, volume = (Range(np.zeros(shape), np.zeros(shape)) for _ in range(3))
    pumped = system.pumps.net_flow_range(np.minimum(max_pumped(system), FINITE_INFINITY))
    received = Range(*(np.cumsum((system.water.inflow + flow) * spans, axis=1) for flow in pumped))
    for i in river.upstream_first(system.case):
        plant, q_min, spill_max = system.case.reservoir[i], system.water.q_min[i], system.water.spill_max[i]
        least = np.cumsum(np.maximum(q_min, system.water.outflow_min[i]) * spans)
        most = np.cumsum(np.minimum(system.water.q_max[i] + spill_max, system.water.outflow_max[i]) * spans)
        low = np.maximum(least, plant.v_initial + received.low[i] - system.water.v_max[i])
        high = np.minimum(most, plant.v_initial + received.high[i] - system.water.v_min[i])
        if plant.v_final is not None:
            low[-1] = max(low[-1], plant.v_initial + received.low[i, -1] - plant.v_final)
            high[-1] = min(high[-1], plant.v_initial + received.high[i, -1] - plant.v_final)
        if plant.water is not None:
            low[-1], high[-1] = max(low[-1], plant.water), min(high[-1], plant.water + (spill_max * spans).sum())
        low = least + np.maximum.accumulate(low - least)
        high = least + np.minimum.accumulate((high - least)[::-1])[::-1]
        if np.isfinite(most[-1]):
            low = most + np.maximum.accumulate((low - most)[::-1])[::-1]
        high = np.maximum(high, low)  # they cross only in an infeasible case
        release = (high - np.r_[0.0, low[:-1]]) / spans * (1 + _ROUNDING_MARGIN)
        discharge.low[i], discharge.high[i] = q_min, np.clip(release, q_min, system.water.q_max[i])
        spill.high[i] = np.clip(release - q_min, 0.0, spill_max)
        margin = _ROUNDING_MARGIN * (plant.v_initial + high)
        volume.low[i] = np.clip(
            plant.v_initial + received.low[i] - high - margin, system.water.v_min[i], system.water.v_max[i]
        )
        volume.high[i] = np.clip(
            plant.v_initial + received.high[i] - low + margin, volume.low[i], system.water.v_max[i]
        )
        for reach in system.water.reaches_from[i]:
            for total, released in zip(received, (low * (len(reach.carries) == 2), high)):
                flow = np.diff(released, prepend=0.0) / spans
                total[reach.target] += system.volume_per_flow_hour * np.cumsum(reach.arrival(flow))
    if system.case.pump:
        np.clip(total_water(system) * (1 + _ROUNDING_MARGIN), volume.low, volume.high, out=volume.high)
        for flow in (discharge.high, spill.high):
            flow[:] = _or_infinite(flow)
    return WaterRanges(discharge, spill, volume, Range(*(head_volume(system, side) for side in volume)))


def power_range(system: System, water: WaterRanges, balanced: bool = True) -> Range:
    """Return the range of the outputs by unit and period. If `balanced`, the power balance tightens it."""
    low, high = system.p_min.copy(), system.p_max.copy()
    flows = (Range(limit.low, np.minimum(limit.high, FINITE_INFINITY)) for limit in (water.discharge, water.spill))
    formula = formula_range(system, water.head, *flows)
    formula.high[:] = _or_infinite(formula.high)
    high[system.reservoir] = np.clip(
        formula.high + _ROUNDING_MARGIN * np.abs(formula.high), low[system.reservoir], high[system.reservoir]
    )
    return balanced_range(system, low, high) if balanced else Range(low, high)


def balanced_range(system: System, low: Array, high: Array) -> Range:
    """Tighten ranges of the outputs by the power balance. With losses they are returned unchanged."""
    if system.losses.B is not None:
        return Range(low, high)
    high = np.clip(system.demand - sum_of_others(low, -np.inf), low, high)
    served = system.demand - deficit_limit(system)
    rounding = _ROUNDING_MARGIN * np.abs(np.nan_to_num(high, posinf=0.0)).sum(axis=0)
    return Range(np.clip(served - sum_of_others(high, np.inf) - rounding, low, high), high)
