"""Ranges that every feasible schedule keeps to, derived from the case. Every big-M and search box comes from here."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System, river
from hydrothermal.models.system.deficit import most_deficit
from hydrothermal.models.system.implied import of_the_others
from hydrothermal.models.system.production import head_volume, surface_value

_FAR = 1e100
"""Stands for infinity where a sum or a product with it would not be a number."""


class Range(NamedTuple):
    low: Array
    high: Array


class WaterRanges(NamedTuple):
    """By reservoir and period. All are finite, unless water can circulate through a pump with no limit."""

    discharge: Range
    spill: Range
    volume: Range
    head: Range


def _or_infinite(values: Array) -> Array:
    """With infinity in place of what has come from `_FAR`."""
    return np.where(np.abs(values) > _FAR**0.5, np.copysign(np.inf, values), values)


def surface_range(terms: Array, head: Range, discharge: Range) -> Range:
    """The least and greatest value of quadratic surfaces over finite boxes, whatever their curvature."""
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
    """The range of each plant's surface, or of the lowest of its planes, before any clipping."""
    low, high = surface_range(system.production.surface, head, discharge)
    for i, planes in system.production.planes.items():
        ends = np.array([[side[i] for side in quantity] for quantity in (discharge, head, spill)])
        terms = planes[:, :3, None, None] * ends
        low[i], high[i] = ((pick(terms, axis=2).sum(axis=1) + planes[:, 3:]).min(axis=0) for pick in (np.min, np.max))
    for i, (_, output) in system.production.tables.items():
        low[i], high[i] = output.min(), output.max()
    return Range(low, high)


def _own_limits(system: System) -> tuple[Range, Range, Range]:
    """Of head, discharge and spill, as columns over the whole horizon."""
    far, with_start = _FAR, system.production.head_share < 1
    v_min, q_min = (limit.min(axis=1, keepdims=True) for limit in (system.water.v_min, system.water.q_min))
    v_max, q_max, spill_max = (
        np.minimum(limit.max(axis=1, keepdims=True), far)
        for limit in (system.water.v_max, system.water.q_max, system.water.spill_max)
    )
    head = Range(
        np.where(with_start, np.minimum(v_min, system.water.v_initial), v_min),
        np.where(with_start, np.maximum(v_max, system.water.v_initial), v_max),
    )
    return head, Range(q_min, q_max), Range(np.zeros_like(spill_max), spill_max)


def idle_ranges(system: System, i: int, most_volume: float, most_spill: float) -> list[tuple[float, float]]:
    """The range of a plant's surface, or of each of its planes, while its turbines are shut."""
    head, _, spill = (Range(box.low[i], box.high[i]) for box in _own_limits(system))
    head = head._replace(high=np.minimum(head.high, max(most_volume, system.water.v_initial[i, 0])))
    spill = spill._replace(high=np.minimum(spill.high, most_spill))
    if i not in system.production.planes:
        low, high = surface_range(system.production.surface[:, i], head, Range(np.zeros(1), np.zeros(1)))
        return [(float(_or_infinite(low)[0]), float(_or_infinite(high)[0]))]
    terms = system.production.planes[i][:, 1:3, None] * np.array([head, spill])[..., 0]
    ends = (pick(terms, axis=2).sum(axis=1) + system.production.planes[i][:, 3] for pick in (np.min, np.max))
    return list(zip(*(_or_infinite(end).tolist() for end in ends)))


def formula_limits(system: System, exact: bool = False) -> Range:
    """`formula_range` from the plants' own limits alone, so that it holds for any inflow. Infinite where they are."""
    low, high = formula_range(system, *_own_limits(system))
    high = np.minimum(high, system.p_max[system.reservoir].max(axis=1, keepdims=True))
    if exact:
        return Range(low, high)
    # A big-M far beyond any output would be valid, but a solver's integer tolerance would let power through it.
    huge = 1e4 * system.scale.peak
    return Range(np.where(low < -huge, -np.inf, low), np.where(high > huge, np.inf, high))


def can_clip(system: System) -> list[int]:
    """The reservoirs that clip and whose formula can be negative."""
    return (
        np.flatnonzero(system.production.clipped & (formula_limits(system).low < 0)).tolist()
        if system.production.clipped.any()
        else []
    )


def all_water(system: System) -> float:
    """In the reservoirs and the rivers at the start, and all that flows in."""
    arriving = (
        sum(reach.past_total for reach in system.water.reaches)
        + (system.water.inflow.clip(min=0.0) @ system.hours).sum()
    )
    return float(system.water.v_initial.sum() + system.volume_per_flow_hour * arriving)


def most_pumped(system: System) -> Array:
    """By pump and period. Unless it can come back within the period, no water passes a pump twice."""
    if not system.case.pump:
        return system.pumps.q_max
    spans, count = system.volume_per_flow_hour * system.hours, len(system.case.reservoir)
    sources, targets = system.pumps.links.argmin(axis=0), system.pumps.links.argmax(axis=0)
    leaving = (system.water.q_max + system.water.spill_max).max(axis=1), system.water.outflow_max.max(axis=1)
    ways = [(reach.source, reach.target, min(own[reach.source] for own in leaving)) for reach in system.water.reaches]
    ways += zip(sources, targets, system.pumps.q_max.max(axis=1))
    most = system.pumps.q_max.copy()
    for pump, (source, target) in enumerate(zip(sources, targets)):
        # Water that returns to the source must leave what the target reaches by ways without a limit.
        reached = np.arange(count) == target
        for _ in range(count):
            reached[[end for start, end, flow in ways if reached[start] and flow > _FAR]] = True
        returning = sum(flow for start, end, flow in ways if reached[start] and not reached[end])
        if not reached[source]:
            most[pump] = np.minimum(most[pump], all_water(system) / spans + returning)
    return most


def water_ranges(system: System) -> WaterRanges:
    """One pass down each river, on the cumulative release of each reservoir."""
    shape, spans = system.water.inflow.shape, system.volume_per_flow_hour * system.hours
    discharge, spill, volume = (Range(np.zeros(shape), np.zeros(shape)) for _ in range(3))
    pumped = system.pumps.net_flow_range(np.minimum(most_pumped(system), _FAR))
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
        release = (high - np.r_[0.0, low[:-1]]) / spans * (1 + 1e-9)
        discharge.low[i], discharge.high[i] = q_min, np.clip(release, q_min, system.water.q_max[i])
        spill.high[i] = np.clip(release - q_min, 0.0, spill_max)
        slack = 1e-9 * (plant.v_initial + high)
        volume.low[i] = np.clip(
            plant.v_initial + received.low[i] - high - slack, system.water.v_min[i], system.water.v_max[i]
        )
        volume.high[i] = np.clip(plant.v_initial + received.high[i] - low + slack, volume.low[i], system.water.v_max[i])
        for reach in system.water.reaches_from[i]:
            for total, released in zip(received, (low * (len(reach.carries) == 2), high)):
                flow = np.diff(released, prepend=0.0) / spans
                total[reach.target] += system.volume_per_flow_hour * np.cumsum(reach.arrival(flow))
    if system.case.pump:
        np.clip(all_water(system) * (1 + 1e-9), volume.low, volume.high, out=volume.high)
        for flow in (discharge.high, spill.high):
            flow[:] = _or_infinite(flow)
    return WaterRanges(discharge, spill, volume, Range(*(head_volume(system, side) for side in volume)))


def power_range(system: System, water: WaterRanges, balanced: bool = True) -> Range:
    """The outputs by unit and period. Unless `balanced`, nothing is drawn from the demand."""
    low, high = system.p_min.copy(), system.p_max.copy()
    flows = (Range(own.low, np.minimum(own.high, _FAR)) for own in (water.discharge, water.spill))
    formula = formula_range(system, water.head, *flows)
    formula.high[:] = _or_infinite(formula.high)
    high[system.reservoir] = np.clip(
        formula.high + 1e-9 * np.abs(formula.high), low[system.reservoir], high[system.reservoir]
    )
    return balanced_range(system, low, high) if balanced else Range(low, high)


def balanced_range(system: System, low: Array, high: Array) -> Range:
    """What the demand leaves of these ranges. With losses, a unit that has no `p_max` has no upper end."""
    if system.losses.B is not None:
        return Range(low, high)
    high = np.clip(system.demand - of_the_others(low, -np.inf), low, high)
    served = system.demand - most_deficit(system)
    rounding = 1e-9 * np.abs(np.nan_to_num(high, posinf=0.0)).sum(axis=0)
    return Range(np.clip(served - of_the_others(high, np.inf) - rounding, low, high), high)
