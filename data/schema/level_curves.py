"""A table or a polynomial of the case as a function, for converting levels to volumes and for checking the data."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from hydrothermal.data import limits


class LevelCurve:
    """A table that continues along its end segments, or a polynomial in rising powers."""

    def __init__(self, points: Sequence[tuple[float, float]] = (), coefficients: Sequence[float] = ()) -> None:
        self.points, self.coefficients = points, coefficients
        self._nodes = [x for x, _ in points] if points else _turning_points(coefficients)

    def __call__(self, at: float) -> float:
        if self.points:
            return _along(self.points, self._nodes, at)
        value = 0.0
        for coefficient in reversed(self.coefficients):
            value = value * at + coefficient
        return value

    def samples(self, low: float, high: float) -> list[tuple[float, float]]:
        """Return points from `low` to `high` between which the function is monotone."""
        return [(x, self(x)) for x in sorted({low, high, *(x for x in self._nodes if low < x < high)})]

    def rising_ranges(self) -> list[tuple[float, float]]:
        """Return the intervals of non-negative arguments over which the function rises."""
        ranges: list[tuple[float, float]] = []
        for (start, first), (end, last) in pairwise(self.samples(0.0, limits.MAGNITUDE)):
            if last > first:
                ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == start else start, end))
        return ranges

    def inverse(self, level: float, low: float, high: float) -> float:
        """Return the argument that gives this level, to the last digit, in a rising range that contains it."""
        if self.points:
            return max(low, _along([(y, x) for x, y in self.points], [y for _, y in self.points], level))
        if level <= self(low):
            return low
        while low < (middle := min((low + high) / 2, 2 * low + 1)) < high:
            if (found := self(middle)) == level:
                return middle
            low, high = (middle, high) if found < level else (low, middle)
        return high


def _along(points: Sequence[tuple[float, float]], nodes: Sequence[float], at: float) -> float:
    segment = min(max(bisect_left(nodes, at), 1), len(points) - 1)
    (x0, y0), (x1, y1) = points[segment - 1], points[segment]
    return y1 if at == x1 else y0 + (y1 - y0) * (at - x0) / (x1 - x0)


def _turning_points(coefficients: Sequence[float]) -> list[float]:
    """Return the real roots of the derivative. A term too small to matter at any allowed argument is left out."""
    slope = [power * coefficient for power, coefficient in enumerate(coefficients)][1:]
    while slope and not (slope[-1] and all(math.isfinite(term / slope[-1]) for term in slope)):
        slope.pop()
    if len(slope) < 2:
        return []
    from numpy.polynomial.polynomial import polyroots

    return sorted(float(root.real) for root in polyroots(slope) if not root.imag)
