"""How far a reservoir plant's output can be moved by its discharge alone, at any head and spill within its limits.

`sign` is 1 for the greatest output and −1 for the least, and every output here is multiplied by it.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hydrothermal.data.schema.production import Plane, Surface
from hydrothermal.models.arrays import Array

Interval = tuple[float, float]

FAR = 1e100
"""Stands for an infinite limit, so that a zero coefficient times it is zero."""


class Extreme(NamedTuple):
    discharge: float
    """The one that goes furthest at the worst head and spill, or a good one."""
    always_best: bool
    """Whether no other discharge goes further at any head and spill."""
    assured: list[float]
    """For the surface or for each plane: the least that it gives at this discharge, over all heads and spills."""
    most: float
    """No discharge, head and spill give more."""


def of_table(table: Array, flows: Interval, sign: float) -> float:
    """A table's output does not depend on the head. Its extremes lie at its points or at the limits."""
    return float((sign * np.interp(np.clip(table[0], *flows), *table)).max())


def of_surface(surface: Surface, flows: Interval, heads: Interval, sign: float) -> Extreme:
    v2, q2, vq, v, q, constant = (
        sign * term for term in (surface.v2, surface.q2, surface.vq, surface.v, surface.q, surface.constant)
    )

    def over_heads(flow: float) -> Interval:
        slope, rest = v + vq * flow, (q2 * flow + q) * flow + constant
        values = [(v2 * head + slope) * head + rest for head in (*heads, _vertex(v2, slope, heads))]
        return min(values), max(values)

    slopes, (low, high) = [q + vq * head for head in heads], flows
    if q2 < 0:  # the peak moves with the head, and may lie beyond a limit
        options = [_vertex(q2, slope, flows) for slope in slopes]
    else:  # one of the limits is best
        gains = [slope + q2 * (low + high) for slope in slopes]
        options = [low if min(gains) < 0 or max(gains) == 0 else high, high if max(gains) > 0 else low]
    always_best = options[0] == options[1]
    if q2 < 0 and (determinant := 4 * v2 * q2 - vq**2):
        options.append(min(max((vq * v - 2 * v2 * q) / determinant, low), high))
    flow = options[0] if always_best else max(options, key=lambda own: over_heads(own)[0])
    return Extreme(flow, always_best, [over_heads(flow)[0]], max(over_heads(own)[1] for own in (*options, *flows)))


def of_planes(planes: tuple[Plane, ...], flows: Interval, heads: Interval, most_spill: float) -> Extreme:
    """Upward only. The lowest plane is concave in the discharge, so it peaks at a limit or where two planes meet."""
    slopes = [plane.q for plane in planes]
    worst, best = (
        [p.constant + pick(p.v * head for head in heads) + pick(0.0, p.spill * most_spill) for p in planes]
        for pick in (min, max)
    )

    def at(flow: float, constants: list[float]) -> list[float]:
        return [slope * flow + constant for slope, constant in zip(slopes, constants)]

    def peak(constants: list[float]) -> float:
        if min(slopes) >= 0 or max(slopes) <= 0:
            return flows[max(slopes) > 0]
        pairs = combinations(zip(slopes, constants), 2)
        meetings = [min(max((d - c) / (a - b), flows[0]), flows[1]) for (a, c), (b, d) in pairs if a != b]
        return max(meetings, key=lambda flow: min(at(flow, constants)))

    flow, monotone = peak(worst), min(slopes) >= 0 or max(slopes) <= 0
    return Extreme(flow, monotone or flows[0] == flows[1], at(flow, worst), min(at(peak(best), best)))


def finite(value: float) -> float:
    """Infinite again, if it came from a limit that `FAR` stood for."""
    return value if abs(value) < math.sqrt(FAR) else math.copysign(math.inf, value)


def _vertex(square: float, slope: float, within: Interval) -> float:
    return min(max(-slope / (2 * square), within[0]), within[1]) if square else within[0]
