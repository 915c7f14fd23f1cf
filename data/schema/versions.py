"""The versions of the format. A case is written in the earliest that holds it, for the sake of old releases."""

from typing import Any

from hydrothermal.data.errors import brief
from hydrothermal.data.schema.raw import KINDS

LATEST = 3

_LIMITS = {"p_min", "p_max", "v_min", "v_max", "q_min", "q_max", "spill_max"}
_RAMPS = {"ramp_up", "ramp_down", "p_initial"}
KEYS_OF_2 = {
    "": {
        "renewable",
        "pump",
        "storage",
        "market",
        "deficit_cost",
        "future_cost",
        "group",
        "caps",
        "reserve",
        "bus",
        "line",
        "base_mva",
    },
    "thermal": {"outage", "cost_points", "cost_factor", "bus", "commitment", "must_run"},
    "hydro": {"outage", "bus", *_RAMPS},
    "reservoir": {
        "outage",
        *_RAMPS,
        "power_points",
        "outflow_min",
        "outflow_max",
        "spill_to",
        "spill_delay",
        "past_spill",
        "bus",
        "commitment",
        "must_run",
    },
    "wind": {"outage", "bus"},
}
KEYS_OF_3 = {"line": {"outage"}}
"""By the list of parts that has them. The keys of the case itself are under the empty name."""


def readable(value: Any) -> int:
    if isinstance(value, bool) or value not in range(1, LATEST + 1):
        raise ValueError(
            f"this release reads format 1 to {LATEST}, not {brief(value)}; a later format needs an upgrade"
        )
    return int(value)


def needed(case: Any) -> int:
    """By a valid case."""

    def given(part: Any, keys: set[str]) -> bool:
        return any(getattr(part, key) != type(part).model_fields[key].default for key in keys & part.model_fields_set)

    for kind, keys in KEYS_OF_3.items():
        if any(given(part, keys) for part in (getattr(case, kind) if kind else [case])):
            return 3
    units = [(kind, unit) for kind in KINDS for unit in getattr(case, kind)]
    if given(case, KEYS_OF_2[""]) or any(given(unit, KEYS_OF_2[kind]) for kind, unit in units):
        return 2
    return (
        2
        if any(isinstance(getattr(unit, key), tuple) for _, unit in units for key in _LIMITS & unit.model_fields_set)
        else 1
    )
