"""Limits of a committed unit that are valid, but keep it from starting, from stopping or from running at all."""

import math
from collections.abc import Iterator
from itertools import pairwise

from hydrothermal.data.case import Case
from hydrothermal.data.schema.plants import Reservoir, Thermal

_ROUNDING = 1e-9
"""A limit must lie below the minimum output by more than this share, which allows for floating-point error."""


def commitment_warnings(case: Case) -> Iterator[str]:
    units: list[Thermal | Reservoir] = [*case.thermal, *case.reservoir]
    for unit in units:
        if (rules := unit.commitment) is None:
            continue
        in_service = [t for t, out in enumerate(case.series(unit.outage)) if not out]
        if rules.initial_hours > 0 and len(in_service) == case.periods and all(case.series(unit.must_run)):
            continue  # it neither starts nor stops
        floors = _floors(case, unit)
        limits = [("p_max", unit.p_max, "run")] * isinstance(unit, Reservoir)
        limits += [("startup_limit", rules.startup_limit, "start"), ("shutdown_limit", rules.shutdown_limit, "stop")]
        for key, limit, action in limits:
            values = _upper(case, limit)
            below = [t for t in in_service if values[t] < floors[t][0] * (1 - _ROUNDING)]
            if below:
                (least, what), first = floors[below[0]], below[0]
                when = f"cannot {action} {'after' if action == 'stop' else 'in'} period {first + 1}"
                when += f" or {len(below) - 1} more" * (len(below) > 1)
                yield (
                    f"{key} of {unit.name} is {values[first]:g} MW, below {what} of {least:g} MW, so it "
                    f"{f'can never {action}' if below == in_service else when}; raise {key} to at least {least:g}"
                )


def _upper(case: Case, limit: float | tuple[float, ...] | None) -> tuple[float, ...]:
    return case.series(math.inf if limit is None else limit)


def _floors(case: Case, unit: Thermal | Reservoir) -> list[tuple[float, str]]:
    """Return, by period, the minimum output while on and the field that sets it."""
    keys = ("p_min",) if isinstance(unit, Thermal) else ("p_min", "q_min", "q_max")
    periods = list(zip(*(case.series(getattr(unit, key)) for key in keys)))
    known = {
        limits: _thermal_floor(unit, *limits) if isinstance(unit, Thermal) else _reservoir_floor(case, unit, *limits)
        for limits in set(periods)
    }
    return [known[limits] for limits in periods]


def _thermal_floor(unit: Thermal, p_min: float) -> tuple[float, str]:
    floor = p_min, "its p_min"
    if unit.cost_points and unit.cost_points[0][0] > p_min:
        floor = unit.cost_points[0][0], "the first output in its cost_points"
    for low, high in sorted(unit.prohibited_power):
        if low < floor[0] < high:
            floor = high, "its least output outside prohibited_power"
    return floor


def _reservoir_floor(case: Case, plant: Reservoir, p_min: float, low: float, high: float | None) -> tuple[float, str]:
    """Return the minimum output, if it is known: not for planes, and for a surface only at a volume limit."""
    outputs, high = [], math.inf if high is None else high
    for (start, first), (end, last) in pairwise(plant.power_points):
        if start <= high and low <= end:
            outputs += [first + (last - first) * (q - start) / (end - start) for q in (max(low, start), min(high, end))]
    if (surface := plant.power) and surface.v2 <= 0 and high < math.inf:
        volumes = [plant.v_initial]
        if surface.v2 or surface.vq or surface.v:
            volumes += [*case.series(plant.v_min), *_upper(case, plant.v_max)]
        for v in (min(volumes), max(volumes)):
            slope, rest = surface.q + surface.vq * v, (surface.v2 * v + surface.v) * v + surface.constant
            vertex = min(max(-slope / (2 * surface.q2), low), high) if surface.q2 else low
            outputs += [(surface.q2 * q + slope) * q + rest for q in (low, vertex, high)]
    least = min(outputs, default=-math.inf)
    return (least, "the least output between its q_min and q_max") if least > p_min else (p_min, "its p_min")
