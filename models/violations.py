"""A violated constraint, and the change to the case that would make it hold."""

from copy import deepcopy
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError
from hydrothermal.data.schema import level_limits, turbines
from hydrothermal.data.schema.raw import KINDS

NOT_A_NUMBER = "is not a finite number at the solver's last point"
"""The `cause` of a violation that has no amount."""
MAX_NAMED = 3
"""A message names at most this many violations, causes or variables, so that it stays about one line long."""
LINE_LIMITS = ("limit", "reverse_limit", "angle_min", "angle_max")


@dataclass(frozen=True)
class Violation:
    """By how much a constraint is violated. `measure` is the unit of `amount`, and periods count from 1.

    `change` is `amount` with a sign: add it to the demand, the water, the final volume or the limit, and the constraint
    holds. It is None where no one number of the case would do.
    """

    constraint: str
    unit: str | None
    period: int | None
    amount: float
    measure: str
    change: float | None = None
    rounding: bool | None = None
    """In a checked schedule: whether the rounding of its figures can explain the violation."""
    cause: str | None = None
    """In an infeasible case: the restriction that causes the violation, unless that is the units' output limits.

    For a discharge that no set of turbines can pass: the nearest ones that can be run."""

    def _size(self) -> str:
        if self.constraint == "caps":
            return f"{self.amount:,.6g}"
        times = "× " if self.measure[:1].isdigit() else ""
        return f"{self.amount:,.6g} {times}{_UNNAMED_MEASURES.get(self.measure, self.measure)}".rstrip()

    def __str__(self) -> str:
        if self.cause == NOT_A_NUMBER:
            return f"{self.constraint} {self.cause}"
        if self.constraint == "runnable_discharge":
            return f"{self.unit}, period {self.period}: no set of turbines can pass the discharge; {self.cause}"
        place = ", ".join(filter(None, [self.unit, f"period {self.period}" if self.period else None]))
        # Only a component of a user's Pyomo model has no unit, no period and no measure.
        subject = self.constraint if place or self.measure else f"{self.constraint} in your Pyomo model"
        wording = _DESCRIPTIONS.get(self.constraint, f"{subject} is violated")
        lower, higher = (wording, wording) if isinstance(wording, str) else wording
        size = "" if self.constraint in ("must_run", "on_in_outage") else f" by {self._size()}"
        return f"{place + ': ' if place else ''}{higher if (self.change or 0) > 0 else lower}{size}"

    @property
    def advice(self) -> str:
        """The violation, worded as the change that an infeasible case needs."""
        rises, size = (self.change or 0) > 0, self._size()
        if self.cause is not None and self.constraint != "runnable_discharge":
            return f"{self._remedy()}, because of {self.cause}" if self.change else f"{self.constraint} {self.cause}"
        if self.constraint == "balance":
            wrong = "the least output exceeds demand" if rises else "demand exceeds what can be produced"
            return f"{self._where()}: {wrong} by {size}"
        if self.constraint == "water":
            more = size.replace(" ", " more ", 1) if self.measure in _UNNAMED_MEASURES else f"{size} more water"
            return f"{self.unit} needs {more}" if rises else f"{self.unit} has {size} more than it can use"
        return str(self) if self.change is None else self._remedy()

    def _where(self) -> str:
        return f"bus {self.unit}, period {self.period}" if self.unit else f"period {self.period}"

    def _remedy(self) -> str:
        verb = "raise" if (self.change or 0) > 0 else "lower"
        if self.constraint == "balance":
            return f"{self._where()}: {verb} the demand by {self._size()}"
        if self.constraint == "must_run":
            return f"{self.unit}: lift must_run in period {self.period}"
        when = f", for period {self.period}" if self.period else ""
        return f"{self.unit}: {verb} {_FIELD_NAMES.get(self.constraint, self.constraint)} by {self._size()}{when}"


_COMMITMENT_LIMITS = ("min_up", "min_down", "startup_limit", "shutdown_limit")
_LEVEL_LIMITS = ("level_initial", "level_min", "level_max", "level_final")
_FIELD_NAMES = {
    "requirement": "the reserve's requirement",
    "group_min": "the group's p_min",
    "group_max": "the group's p_max",
    "caps": "its cap",
}
_UNNAMED_MEASURES = {"volume": "units of water", "flow": "units of flow"}
_DESCRIPTIONS: dict[str, str | tuple[str, str]] = {
    "balance": ("the power delivered falls short of demand", "the power delivered exceeds demand"),
    "water": ("the water used falls short", "the water used is too much"),
    "v_final": ("the final volume is too low", "the final volume is too high"),
    "stated_volume": "the stated volume differs from the water balance",
    "stated_discharge": "the stated discharge differs from the curve",
    "stated_level": "the stated level differs from that of the volume",
    "stated_net_head": "the stated net head differs from that of the levels and flows",
    "turbine_power": "the output differs from what its flow and net head give",
    "discharge_sum": "the discharge differs from the sum of its turbines' flows",
    "power_sum": "the output differs from the sum of its turbines' outputs",
    "missing_power": "its turbines fall short of the stated output",
    "surplus_power": "its turbines exceed the stated output",
    "level_ramp_up": "the level rises faster than its level_ramp_up allows",
    "level_ramp_down": "the level falls faster than its level_ramp_down allows",
    "outflow_ramp_up": "the outflow rises faster than its outflow_ramp_up allows",
    "outflow_ramp_down": "the outflow falls faster than its outflow_ramp_down allows",
    "power_surface": "the output differs from the surface",
    "power_planes": "the output is above the planes",
    "power_points": "the output differs from the table",
    "e_final": ("the final energy is too low", "the final energy is too high"),
    "stated_energy": "the stated energy differs from the energy balance",
    "stated_deficit": "the stated deficit differs from what the outputs leave",
    "outage": "it runs in an outage",
    "commitment": "it runs while its commitment has it off",
    "limit": "the flow is above its limit",
    "reverse_limit": "the flow is above its limit the other way",
    "bus_deficit": "the deficit lies outside 0 and the demand",
    "stated_flow": "the stated flow differs from that of the injections",
    "on": "`on` is neither 0 nor 1",
    "on_in_outage": "it is on in an outage",
    "must_run": "it is off, but must run",
    "min_up": "it stops before its min_up is over",
    "min_down": "it starts before its min_down is over",
    "requirement": "the reserve falls short",
    "reserve": "the reserve is negative",
    "reserve_up": "it holds more reserve than it could deliver",
    "reserve_down": "it holds more reserve than it could deliver by lowering its output",
    "consumption": "the power differs from what the flow draws",
    "reversible": "the pump and the turbines run together",
    "group_min": "the group's output is below its p_min",
    "group_max": "the group's output is above its p_max",
    "caps": "the total is above its cap",
    "prohibited_power": "the output lies inside a prohibited zone",
    "prohibited_discharge": "the discharge lies inside a prohibited zone",
}
"""How each violation is described. A pair has the wording for a negative `change`, and then for a positive one."""


def _single_turbines(case: Case, data: dict[str, Any], changed: set[str | None]) -> dict[str, Any]:
    """Return the turbines in `data` by name. An entry with a `count` is first written out if one of them changes."""
    for entry in list(data.get("turbine", [])):
        if len(names := turbines.members(case, [entry["name"]])) > 1 and changed.intersection(names):
            at = data["turbine"].index(entry)
            data["turbine"][at : at + 1] = [{**deepcopy(entry), "name": name, "count": 1} for name in names]
            for part in (part for kind in ("reserve", "group") for part in data.get(kind, []) if "units" in part):
                part["units"] = [new for old in part["units"] for new in (names if old == entry["name"] else [old])]
    return {entry["name"]: entry for entry in data.get("turbine", [])}


def relaxed_case(case: Case, relaxations: list[Violation]) -> Case:
    """Return the case with each change made. A limit moves in every period, by the same amount."""
    data = case.to_dict()
    units: dict[Any, Any] = {unit["name"]: unit for kind in KINDS for unit in data.get(kind, [])}
    units |= _single_turbines(case, data, {relaxation.unit for relaxation in relaxations})
    groups = {group["name"]: group for group in data.get("group", [])}
    lines = {line["name"]: line for line in data.get("line", [])}
    for relaxation in relaxations:
        if relaxation.change is None:
            raise InputError(f"no field of the case stands for this: {relaxation}")
        if relaxation.constraint == "balance" and relaxation.period and case.bus:
            bus = next(one for one in data["bus"] if relaxation.unit in (None, one["name"]))
            bus["demand"], data["demand"] = np.zeros(case.periods) + bus.get("demand", 0.0), None
            bus["demand"][relaxation.period - 1] += relaxation.change
        elif relaxation.constraint in LINE_LIMITS:
            line = lines[relaxation.unit]
            line[relaxation.constraint] = (
                np.array(line.get(relaxation.constraint, line.get("limit")), float) + relaxation.change
            )
        elif relaxation.constraint == "balance" and relaxation.period:
            data["demand"][relaxation.period - 1] += relaxation.change
        elif relaxation.constraint == "requirement" and relaxation.period:
            reserve = next(one for one in data["reserve"] if one["name"] == relaxation.unit)
            reserve["requirement"] = required = np.zeros(case.periods) + reserve["requirement"]
            required[relaxation.period - 1] = max(required[relaxation.period - 1] + relaxation.change, 0.0)
        elif relaxation.constraint in _COMMITMENT_LIMITS:
            units[relaxation.unit]["commitment"][relaxation.constraint] += relaxation.change
        elif relaxation.constraint == "must_run" and relaxation.period:
            flags = units[relaxation.unit]["must_run"] = (
                np.zeros(case.periods, bool) | units[relaxation.unit]["must_run"]
            )
            flags[relaxation.period - 1] = False
        elif relaxation.constraint == "caps":
            data["caps"][relaxation.unit] += relaxation.change
        elif relaxation.constraint.startswith("group_"):
            key = relaxation.constraint.replace("group", "p")
            groups[relaxation.unit][key] = np.add(groups[relaxation.unit][key], relaxation.change)
        elif relaxation.constraint in _LEVEL_LIMITS:
            before = getattr(case.unit(relaxation.unit or ""), relaxation.constraint)
            units[relaxation.unit][relaxation.constraint] = np.add(before, relaxation.change)
        else:
            level_limits.use_volumes(units[relaxation.unit], case.unit(relaxation.unit or ""), relaxation.constraint)
            before = getattr(case.unit(relaxation.unit or ""), relaxation.constraint)
            units[relaxation.unit][relaxation.constraint] = np.maximum(np.add(before, relaxation.change), 0.0)
    for unit, prefix in product(units.values(), "ve"):
        if f"{prefix}_final" in unit:  # rounding must not leave it just outside limits that moved with it
            ends = (
                float(np.ravel(unit.get(f"{prefix}_{key}", absent))[-1]) for key, absent in (("min", 0), ("max", "inf"))
            )
            unit[f"{prefix}_final"] = min(max(unit[f"{prefix}_final"], next(ends)), next(ends))
    return Case(**data)
