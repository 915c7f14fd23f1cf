"""Read a file of the IEEE PES Power Grid Library for unit commitment, with that library's meaning of each field.

There a ramp limits the output above the minimum, in a start and a stop too. So it may tighten the start-up and
shut-down limits, which here stand in its place. Periods are hours.
"""

import warnings
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hydrothermal.data.errors import CaseWarning, InputError, Problem
from hydrothermal.data.schema.explain import explain, locate
from hydrothermal.data.schema.values import NonNegative, Number, Text

_JUST_SWITCHED_HOURS = 1e-12
"""Replaces an initial time of zero, because the sign of `initial_hours` says whether the unit is on."""
_ROUNDING = 1e-6
"""Numbers of the file that agree within this share are taken as equal, since they are printed rounded."""


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class _Start(_Part):
    lag: NonNegative
    cost: NonNegative


class _Point(_Part):
    mw: Number
    cost: Number


class _Thermal(_Part):
    name: Text = ""
    must_run: bool = False
    power_output_minimum: Number
    power_output_maximum: NonNegative
    ramp_up_limit: NonNegative
    ramp_down_limit: NonNegative
    ramp_startup_limit: NonNegative
    ramp_shutdown_limit: NonNegative
    time_up_minimum: NonNegative
    time_down_minimum: NonNegative
    power_output_t0: Number
    unit_on_t0: bool
    time_up_t0: NonNegative
    time_down_t0: NonNegative
    startup: list[_Start]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]


class _Renewable(_Part):
    name: Text = ""
    power_output_minimum: list[NonNegative]
    power_output_maximum: list[NonNegative]


class _File(_Part):
    time_periods: Annotated[int, Field(gt=0)]
    demand: list[Number]
    reserves: list[NonNegative] = []
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = {}


def is_one(document: Mapping[str, Any]) -> bool:
    return "thermal_generators" in document


def as_case(document: dict[str, Any]) -> dict[str, Any]:
    """The plain data of the case."""
    try:
        file = _File(**document)
    except ValidationError as error:
        found = explain(error, document, _File)
        raise InputError(Problem(locate(document, location), message) for location, message in found) from None
    periods = file.time_periods

    def series(place: str, values: list[float]) -> list[float]:
        if len(values) < periods:
            raise InputError(
                [Problem(place, f"has {len(values)} values but time_periods is {periods}; give one for each")]
            )
        return values[:periods]

    case: dict[str, Any] = {"demand": series("demand", file.demand)}
    case["thermal"] = [_thermal(name, unit, any(file.reserves)) for name, unit in file.thermal_generators.items()]
    case["renewable"] = [
        {
            "name": name,
            "p_min": series(f"renewable_generators.{name}.power_output_minimum", unit.power_output_minimum),
            "p_max": series(f"renewable_generators.{name}.power_output_maximum", unit.power_output_maximum),
        }
        for name, unit in file.renewable_generators.items()
    ]
    if any(file.reserves):
        case["reserve"] = [{"name": "Spinning", "requirement": series("reserves", file.reserves)}]
    return case


def _thermal(name: str, unit: _Thermal, reserves: bool) -> dict[str, Any]:
    low, high = unit.power_output_minimum, unit.power_output_maximum
    points = [[point.mw, point.cost] for point in unit.piecewise_production]
    for point, limit in ((points[0], low), (points[-1], high)):
        if abs(point[0] - limit) <= _ROUNDING * max(abs(low), high):
            point[0] = limit
    by_ramp = low + unit.ramp_down_limit
    if reserves and by_ramp < min(unit.ramp_shutdown_limit, high) * (1 - _ROUNDING):
        warnings.warn(
            f"{name} stops from at most {by_ramp:g} MW by its ramp_down_limit; here that limits its reserve in its "
            "last period too, which the library leaves to ramp_shutdown_limit",
            CaseWarning,
            stacklevel=2,
        )
    # A unit whose state has lasted no time has only just changed.
    hours = max(unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0, _JUST_SWITCHED_HOURS)
    commitment = {
        "initial_hours": hours if unit.unit_on_t0 else -hours,
        "min_up": unit.time_up_minimum,
        "min_down": unit.time_down_minimum,
        "startup": [{"after": start.lag, "cost": start.cost} for start in unit.startup],
        "startup_limit": min(unit.ramp_startup_limit, low + unit.ramp_up_limit),
        "shutdown_limit": min(unit.ramp_shutdown_limit, by_ramp),
    }
    ramps = {"ramp_up": unit.ramp_up_limit, "ramp_down": unit.ramp_down_limit, "p_initial": unit.power_output_t0}
    limits = {"name": name, "p_min": low, "p_max": high, "cost_points": points}
    return limits | ramps | {"commitment": commitment, "must_run": unit.must_run}
