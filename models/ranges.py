"""Ranges that every feasible schedule keeps to, derived from the case. Every big-M and search box comes from here."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models import river
from hydrothermal.models.arrays import Array
from hydrothermal.models.referee.production import head_volume, surface_value
from hydrothermal.models.system import System


class Range(NamedTuple):
    low: Array
    high: Array


class WaterRanges(NamedTuple):
    """By reservoir and period. All are finite."""

    discharge: Range
    spill: Range
    volume: Range
    head: Range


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
    low, high = surface_range(system.surface, head, discharge)
    for i, planes in system.planes.items():
        ends = np.array([[side[i] for side in quantity] for quantity in (discharge, head, spill)])
        terms = planes[:, :3, None, None] * ends
        low[i], high[i] = ((pick(terms, axis=2).sum(axis=1) + planes[:, 3:]).min(axis=0) for pick in (np.min, np.max))
    return Range(low, high)


def formula_limits(system: System) -> Range:
    """`formula_range` from the plants' own limits alone, so that it holds for any inflow. Infinite where they are."""
    far = 1e100
    with_start = system.head_share < 1
    head = Range(
        np.where(with_start, np.minimum(system.v_min, system.v_initial), system.v_min),
        np.minimum(np.where(with_start, np.maximum(system.v_max, system.v_initial), system.v_max), far),
    )
    spill = Range(np.zeros_like(system.spill_max), np.minimum(system.spill_max, far))
    low, high = formula_range(system, head, Range(system.q_min, np.minimum(system.q_max, far)), spill)
    high = np.minimum(high, system.p_max[system.reservoir, :1])
    # A big-M far beyond any output would be valid, but a solver's integer tolerance would let power through it.
    huge = 1e4 * system.peak
    return Range(np.where(low < -huge, -np.inf, low), np.where(high > huge, np.inf, high))


def can_clip(system: System) -> list[int]:
    """The reservoirs that clip and whose formula can be negative."""
    return np.flatnonzero(system.clipped & (formula_limits(system).low < 0)).tolist() if system.clipped.any() else []


def water_ranges(system: System) -> WaterRanges:
    """One pass down each river, on the cumulative release of each reservoir."""
    shape, spans = system.inflow.shape, system.volume_per_flow_hour * system.hours
    discharge, spill, volume = (Range(np.zeros(shape), np.zeros(shape)) for _ in range(3))
    received = Range(*(np.cumsum(system.inflow * spans, axis=1) for _ in range(2)))
    below = {reach.source: reach for reach in system.reaches}
    for i in river.upstream_first(system.case):
        plant = system.case.reservoir[i]
        least, most = np.cumsum(plant.q_min * spans), np.cumsum((system.q_max[i] + plant.spill_max) * spans)
        low = np.maximum(least, plant.v_initial + received.low[i] - system.v_max[i])
        high = np.minimum(most, plant.v_initial + received.high[i] - plant.v_min)
        if plant.v_final is not None:
            low[-1] = max(low[-1], plant.v_initial + received.low[i, -1] - plant.v_final)
            high[-1] = min(high[-1], plant.v_initial + received.high[i, -1] - plant.v_final)
        if plant.water is not None:
            low[-1], high[-1] = max(low[-1], plant.water), min(high[-1], plant.water + plant.spill_max * spans.sum())
        low = least + np.maximum.accumulate(low - least)
        high = least + np.minimum.accumulate((high - least)[::-1])[::-1]
        if np.isfinite(most[-1]):
            low = most + np.maximum.accumulate((low - most)[::-1])[::-1]
        high = np.maximum(high, low)  # they cross only in an infeasible case
        release = (high - np.r_[0.0, low[:-1]]) / spans * (1 + 1e-9)
        discharge.low[i], discharge.high[i] = plant.q_min, np.clip(release, plant.q_min, system.q_max[i])
        spill.high[i] = np.clip(release - plant.q_min, 0.0, plant.spill_max)
        slack = 1e-9 * (plant.v_initial + high)
        volume.low[i] = np.clip(plant.v_initial + received.low[i] - high - slack, plant.v_min, system.v_max[i])
        volume.high[i] = np.clip(plant.v_initial + received.high[i] - low + slack, volume.low[i], system.v_max[i])
        if reach := below.get(i):
            for total, released in zip(received, (low, high)):
                flow = np.diff(released, prepend=0.0) / spans
                total[reach.target] += system.volume_per_flow_hour * np.cumsum(reach.arrival(flow))
    return WaterRanges(discharge, spill, volume, Range(*(head_volume(system, side) for side in volume)))


def power_range(system: System, water: WaterRanges, balanced: bool = True) -> Range:
    """The outputs by unit and period. Unless `balanced`, nothing is drawn from the demand."""
    low, high = system.p_min.copy(), system.p_max.copy()
    formula = formula_range(system, water.head, water.discharge, water.spill)
    high[system.reservoir] = np.clip(
        formula.high + 1e-9 * np.abs(formula.high), low[system.reservoir], high[system.reservoir]
    )
    return balanced_range(system, low, high) if balanced else Range(low, high)


def balanced_range(system: System, low: Array, high: Array) -> Range:
    """What the demand leaves of these ranges. With losses, a unit that has no `p_max` has no upper end."""
    if system.B is not None:
        return Range(low, high)
    high = np.clip(system.demand - (low.sum(axis=0) - low), low, high)
    rounding = 1e-9 * np.abs(high).sum(axis=0)
    return Range(np.clip(system.demand - (high.sum(axis=0) - high) - rounding, low, high), high)
