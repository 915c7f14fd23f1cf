"""Remove the limits that are far above the scale of a case, such as 1e9 written for no limit.

The case without them is a relaxation. Its lower bound is valid for the given case, and its optimum is optimal if it
satisfies the removed limits. Solving it first makes the result independent of which large number was written.
"""

import math
from typing import Any

import numpy as np

from hydrothermal.data.schema import versions
from hydrothermal.data.schema.values import FrozenDict
from hydrothermal.models.arrays import by_period, polynomial
from hydrothermal.models.system import System, scaling

_LEVEL_CHANGE = 1.0
"""Metres: the scale of a reservoir's change of level in one period."""
_RAMPS = {"ramp_up": "ramp", "ramp_down": "ramp"}
_OUTPUT = {"p_min": "power", "p_max": "power"}
LIMITS: dict[str, dict[str, str]] = {
    "thermal": _OUTPUT | _RAMPS,
    "hydro": {"p_max": "power"} | _RAMPS,
    "reservoir": {"p_max": "power", "v_max": "volume"}
    | dict.fromkeys(("q_max", "spill_max", "outflow_max"), "flow")
    | dict.fromkeys(("outflow_ramp_up", "outflow_ramp_down"), "flow ramp")
    | dict.fromkeys(("level_ramp_up", "level_ramp_down"), "level ramp")
    | _RAMPS,
    "turbine": {"p_max": "power", "q_max": "flow"},
    "renewable": {"p_max": "power"},
    "pump": {"q_max": "flow"},
    "storage": {"charge_max": "power", "discharge_max": "power", "e_max": "energy"},
    "market": {"buy_max": "power", "sell_max": "power"},
    "group": _OUTPUT,
    "line": {"limit": "power", "reverse_limit": "power"},
    "commitment": {"startup_limit": "power", "shutdown_limit": "power"},
}
"""By kind of part, each limit and the quantity that it limits."""


def _scales(system: System) -> dict[str, float]:
    stored = sum(unit.e_initial for unit in system.case.storage)
    scales = {"power": system.scale.peak, "ramp": system.scale.peak / system.hours.min()}
    scales["energy"] = system.scale.peak * system.hours.sum() + stored
    if system.case.reservoir:
        scales |= {"flow": system.scale.flow, "volume": system.scale.volume}
        scales["flow ramp"] = system.scale.flow / system.hours.min()
        scales["level ramp"] = _LEVEL_CHANGE / system.hours.min()
    return scales


def _total_scale(system: System, name: str) -> float:
    """Return a generous estimate of an objective's total: its value with every unit at the peak in every period."""
    hourly = system.scale.peak**2 if name == "risk" else system.scale.peak
    if name in system.objectives.curves:
        hourly = float(polynomial(np.abs(system.objectives.curves[name]), np.array(system.scale.peak)).sum())
        hourly += sum(float(np.abs(costs).max()) for _, costs in system.objectives.cost_tables.values())
    if name == "cost":
        prices = np.r_[np.abs(by_period(system.case.market, "price")).ravel(), system.case.deficit_cost or 0.0]
        hourly += system.scale.peak * float(prices.max())
    return (hourly or 1.0) * float(system.hours.sum())


def _without(part: Any, kind: str, scales: dict[str, float]) -> Any:
    """Return a copy of the part without its far limits, or the same object if it has none."""
    changes: dict[str, Any] = {}
    for key, quantity in LIMITS[kind].items():
        if (value := getattr(part, key)) is None or (key == "p_min" and getattr(part, "valve", None)):
            continue  # valve points are counted from p_min
        sign, far = -1.0 if key == "p_min" else 1.0, scaling.FAR * scales[quantity]
        if isinstance(value, tuple):
            if any(far < sign * entry < math.inf for entry in value):
                changes[key] = tuple(sign * math.inf if sign * entry > far else entry for entry in value)
        elif far < sign * value < math.inf:
            absent_is_none = type(part).model_fields[key].default is None and key != "reverse_limit"
            changes[key] = None if absent_is_none else sign * math.inf
    if (commitment := getattr(part, "commitment", None)) and (
        other := _without(commitment, "commitment", scales)
    ) is not commitment:
        changes["commitment"] = other
    return part.model_copy(update=changes) if changes else part


def without_far_limits(system: System) -> System | None:
    """Return the relaxed system, or None if the case has no far limit."""
    case, scales, changes = system.case, _scales(system), dict[str, Any]()
    for kind in LIMITS.keys() - {"commitment"}:
        parts = tuple(_without(part, kind, scales) for part in getattr(case, kind))
        if any(new is not old for new, old in zip(parts, getattr(case, kind))):
            changes[kind] = parts
    caps = {name: cap for name, cap in case.caps.items() if cap <= scaling.FAR * _total_scale(system, name)}
    if len(caps) < len(case.caps):
        changes["caps"] = FrozenDict(caps)
    if not changes:
        return None
    relaxed = case.model_copy(update=changes)
    return System(relaxed.model_copy(update={"format": versions.needed(relaxed)}), system.scale.peak)


def rescaled(system: System, max_peak: float) -> System | None:
    """Return the system with a larger scale of power, for a case in which a far limit binds.

    The new scale is the smallest far limit on power, and at most `max_peak`. Return None unless that is far above the
    present scale.
    """
    case, scales = system.case, _scales(system)
    powers = [
        abs(entry) / scales[quantity] * system.scale.peak
        for kind in LIMITS.keys() - {"commitment"}
        for part in getattr(case, kind)
        for key, quantity in LIMITS[kind].items()
        if quantity in ("power", "ramp", "energy")
        for entry in np.unique(getattr(part, key) or 0.0).tolist()
        if scaling.FAR * scales[quantity] < abs(entry) < math.inf
    ]
    peak = min(max_peak, *powers) if powers else 0.0
    return System(case, peak) if peak > scaling.FAR * system.scale.peak else None
