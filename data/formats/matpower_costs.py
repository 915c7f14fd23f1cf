"""A row of MATPOWER's `gencost` as the cost of a thermal unit."""

import math
from bisect import bisect_right
from itertools import groupby, pairwise
from typing import Any

from hydrothermal.data.formats.matlab import refusal
from hydrothermal.data.formats.matpower_tables import Entry
from hydrothermal.data.schema.piecewise_linear import ROUNDING

_PIECEWISE, _POLYNOMIAL = 1, 2

_REACH, _LEAST_REACH = 1e3, 1e6
"""Without a limit, a piecewise cost ends at `_REACH` times its furthest point, and at least at `_LEAST_REACH` MW."""
_NO_LIMIT = 200
"""A Pmin or Pmax more than this many times beyond that end is read as no limit."""


def cost_keys(entry: Entry, low: float, high: float) -> dict[str, Any]:
    """Return `cost` or `cost_points` for an output between these limits."""
    terms = _terms(entry)
    if entry["model"] == _PIECEWISE:
        points = [point for point, _ in groupby(zip(terms[::2], terms[1::2]))]  # a repeated point counts once
        outputs, costs = [output for output, _ in points], [cost for _, cost in points]
        if low == high and len(points) == 1 and (outputs == [low] or costs == [0]):  # the output cannot move
            return {"cost": {"constant": costs[0]}}
        return {"cost_points": _points(entry.line, outputs, costs, low, high)}
    if any(terms[:-3]):
        degree = len(terms) - 1 - next(at for at, term in enumerate(terms) if term)
        raise refusal(entry.line, f"a cost of degree {degree} is not modelled; give a quadratic or a piecewise one")
    return {"cost": dict(zip(("constant", "linear", "quadratic"), reversed(terms)))}


def is_free(entry: Entry) -> bool:
    terms = _terms(entry)
    return not any(terms[1::2] if entry["model"] == _PIECEWISE else terms)


def _terms(entry: Entry) -> list[float]:
    """Return the terms of a cost, without the zeros that pad the row."""
    if (model := entry["model"]) not in (_PIECEWISE, _POLYNOMIAL):
        raise refusal(entry.line, f"the cost model is {model:g}; give 1 for piecewise linear or 2 for polynomial")
    count = entry["n"] * (2 if model == _PIECEWISE else 1)
    if not entry["n"].is_integer() or not 0 <= count <= len(entry.rest):
        raise refusal(entry.line, f"n is {entry['n']:g}, but {len(entry.rest)} values follow it; correct it")
    if not all(map(math.isfinite, terms := entry.rest[: int(count)])):
        raise refusal(entry.line, "a cost holds Inf or NaN; give finite numbers")
    return terms


def _points(line: int, outputs: list[float], costs: list[float], low: float, high: float) -> list[list[float]]:
    """Return the points from `low` to `high`. As in MATPOWER, the first and last segments are extrapolated."""
    if len(outputs) < 2 or any(after <= before for before, after in pairwise(outputs)):
        raise refusal(line, "a piecewise cost needs two or more points, by rising output")
    reach = max(_REACH * max(map(abs, outputs)), _LEAST_REACH)
    low, high = (limit if abs(limit) <= _NO_LIMIT * reach else math.copysign(reach, limit) for limit in (low, high))

    def cost(output: float) -> float:
        if output in outputs:
            return costs[outputs.index(output)]
        end = min(max(bisect_right(outputs, output), 1), len(outputs) - 1)
        slope = (costs[end] - costs[end - 1]) / (outputs[end] - outputs[end - 1])
        return costs[end - 1] + slope * (output - outputs[end - 1])

    tolerance = ROUNDING * max(abs(low), abs(high))
    inner = (output for output in outputs if low + tolerance < output < high - tolerance)
    return [[output, cost(output)] for output in sorted({low, *inner, high})]
