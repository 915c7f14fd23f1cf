"""Seeded cases of every kind, in kW, MW and GW, with some of their limits so ample that they should not bind."""

import copy
import math

import corner_cases
import day_cases
import numpy as np
import operator_cases
from corner_cases import Dice
from other_units import in_other_units, scale

LARGE_NUMBERS = (1e6, 1e9, 1e20, math.inf)
_OUTPUT = {"p_max": "power", "ramp_up": "power", "ramp_down": "power"}
LIMITS = {
    "thermal": _OUTPUT | {"p_min": "power"},
    "hydro": _OUTPUT,
    "reservoir": _OUTPUT | {"v_max": "volume", "q_max": "flow", "spill_max": "flow", "outflow_max": "flow"},
    "renewable": {"p_max": "power"},
    "pump": {"q_max": "flow"},
    "storage": {"charge_max": "power", "discharge_max": "power", "e_max": "power"},
    "market": {"buy_max": "power", "sell_max": "power"},
    "group": {"p_min": "power", "p_max": "power"},
    "line": {"limit": "power", "reverse_limit": "power"},
    "commitment": {"startup_limit": "power", "shutdown_limit": "power"},
}


def parts(case):
    for kind in LIMITS:
        for part in case.get(kind, []):
            yield kind, part
            if part.get("commitment"):
                yield "commitment", part["commitment"]


def _in_other_power(case, factor):
    case = in_other_units(case, 1, factor, 1)
    for kind, keys in (("bus", ["demand"]), ("reserve", ["requirement"])):
        for part in case.get(kind, []):
            scale(part, factor, *keys)
    for kind, part in parts(case):
        if kind in ("line", "commitment"):
            scale(part, factor, *LIMITS[kind])
    return case | ({"base_mva": factor * case.get("base_mva", 100)} if "bus" in case else {})


def _can_be_raised(part, key):
    """Valve points are counted from p_min, and a table ends where it ends."""
    if key == "p_min":
        return not (part.get("valve") or part.get("cost_points"))
    return not part.get({"p_max": "cost_points", "q_max": "power_points"}.get(key, ""))


def drawn(seed):
    """A case, the places of the limits to raise, and an ample value for each quantity."""
    dice = Dice(-seed - 7 * 10**9)
    draw = dice.pick(
        corner_cases.drawn,
        day_cases.drawn,
        day_cases.drawn,
        *[lambda seed: operator_cases.drawn(seed, grid=False)] * 2,
        *[lambda seed: operator_cases.drawn(seed, grid=True)] * 2,
    )
    case, factor = draw(seed)[0], dice.pick(1e-3, 1, 1e3)
    share = dice.pick(0.15, 0.3, 0.6)
    places = [
        (n, key)
        for n, (kind, part) in enumerate(parts(case))
        for key in LIMITS[kind]
        if _can_be_raised(part, key) and dice.chance(share / 3 if key == "p_min" else share)
    ]
    stored = sum(plant["v_initial"] for plant in case.get("reservoir", []))
    ample = {"power": 5e3 * factor, "flow": 1e3, "volume": 3e3 + 10 * stored}
    return _in_other_power(case, factor), places, ample


def with_limits(case, places, values):
    """`values` has the new limit for each quantity."""
    case = copy.deepcopy(case)
    found = list(parts(case))
    for n, key in places:
        kind, part = found[n]
        part[key] = values[LIMITS[kind][key]] * (-1 if key == "p_min" else 1)
    return case


def stays_clear(result, ample):
    """Whether the schedule keeps well within the ample values."""
    tables = {
        "power": ["power", "energy", "flow", "reserve"],
        "flow": ["discharge", "spill", "pumped"],
        "volume": ["volume"],
    }
    used = {quantity: [getattr(result, name) for name in names] for quantity, names in tables.items()}
    return all(
        np.abs(table.to_numpy()).max(initial=0) < 0.3 * ample[quantity]
        for quantity, own in used.items()
        for table in own
        if table is not None
    )
