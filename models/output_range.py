"""The extreme outputs that a reservoir plant can reach by changing its discharge, over all heads and spills.

`sign` is 1 for the greatest output and −1 for the least. Every output here is multiplied by it, so both are maxima.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hydrothermal.data.schema.production import Plane, Surface
from hydrothermal.models.arrays import Array
from hydrothermal.models.tolerances import FINITE_INFINITY

Interval = tuple[float, float]


class Extreme(NamedTuple):
    discharge: float
    """The discharge that maximises the output at the worst head and spill, or the best of a few candidates."""
    always_best: bool
    """Whether this discharge maximises the output at every head and spill."""
    guaranteed: list[float]
    """For the surface or for each plane, the least output at this discharge over all heads and spills."""
    maximum: float
    """An upper bound on the output over all discharges, heads and spills."""


def of_table(table: Array, flows: Interval, sign: float) -> float:
    """Return a table's extreme output, which lies at one of its points or at a discharge limit."""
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
    flow = options[0] if always_best else max(options, key=lambda option: over_heads(option)[0])
    return Extreme(
        flow, always_best, [over_heads(flow)[0]], max(over_heads(option)[1] for option in (*options, *flows))
    )


def of_planes(planes: tuple[Plane, ...], flows: Interval, heads: Interval, spill_max: float) -> Extreme:
    """Return the upward extreme. The minimum of the planes is concave, and peaks at a limit or an intersection."""
    slopes = [plane.q for plane in planes]
    worst, best = (
        [p.constant + pick(p.v * head for head in heads) + pick(0.0, p.spill * spill_max) for p in planes]
        for pick in (min, max)
    )

    def at(flow: float, constants: list[float]) -> list[float]:
        return [slope * flow + constant for slope, constant in zip(slopes, constants)]

    def peak(constants: list[float]) -> float:
        if min(slopes) >= 0 or max(slopes) <= 0:
            return flows[max(slopes) > 0]
        pairs = combinations(zip(slopes, constants), 2)
        intersections = [min(max((d - c) / (a - b), flows[0]), flows[1]) for (a, c), (b, d) in pairs if a != b]
        return max(intersections, key=lambda flow: min(at(flow, constants)))

    flow, monotone = peak(worst), min(slopes) >= 0 or max(slopes) <= 0
    return Extreme(flow, monotone or flows[0] == flows[1], at(flow, worst), min(at(peak(best), best)))


def finite(value: float) -> float:
    """Return the value, or ±∞ if it is so large that it must come from `FINITE_INFINITY`."""
    return value if abs(value) < math.sqrt(FINITE_INFINITY) else math.copysign(math.inf, value)


def _vertex(square: float, slope: float, within: Interval) -> float:
    return min(max(-slope / (2 * square), within[0]), within[1]) if square else within[0]
