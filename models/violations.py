"""A constraint that is missed, and the change to the case that would make it hold."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError
from hydrothermal.data.schema.raw import KINDS

NOT_A_NUMBER = "is not a finite number at the solver's last point"
"""The `cause` of a miss that has no amount."""


@dataclass(frozen=True)
class Violation:
    """By how much a constraint is missed. `measure` is the unit of `amount`, and periods count from 1.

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
    """In a checked schedule: whether the rounding of its figures can explain the miss."""
    cause: str | None = None
    """In an infeasible case: what stands in the way, where that is not the units' own limits."""

    def _size(self) -> str:
        if self.constraint == "caps":
            return f"{self.amount:,.6g}"
        times = "× " if self.measure[:1].isdigit() else ""
        return f"{self.amount:,.6g} {times}{_WORDS.get(self.measure, self.measure)}".rstrip()

    def __str__(self) -> str:
        if self.cause == NOT_A_NUMBER:
            return f"{self.constraint} {self.cause}"
        place = ", ".join(filter(None, [self.unit, f"period {self.period}" if self.period else None]))
        lower, higher = _MISSES.get(self.constraint, (f"{self.constraint} is missed",) * 2)
        size = "" if self.constraint in ("must_run", "on_in_outage") else f" by {self._size()}"
        return f"{place + ': ' if place else ''}{higher if (self.change or 0) > 0 else lower}{size}"

    @property
    def advice(self) -> str:
        """The violation as a change to an infeasible case."""
        rises, size = (self.change or 0) > 0, self._size()
        if self.cause is not None:
            return f"{self._remedy()}, because of {self.cause}" if self.change else f"{self.constraint} {self.cause}"
        if self.constraint == "balance":
            wrong = "the least output exceeds demand" if rises else "demand exceeds what can be produced"
            return f"{self._where()}: {wrong} by {size}"
        if self.constraint == "water":
            more = size.replace(" ", " more ", 1) if self.measure in _WORDS else f"{size} more water"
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
        return f"{self.unit}: {verb} {_SPOKEN.get(self.constraint, self.constraint)} by {self._size()}{when}"


_OF_A_COMMITMENT = ("min_up", "min_down", "startup_limit", "shutdown_limit")
_SPOKEN = {
    "requirement": "the reserve's requirement",
    "group_min": "the group's p_min",
    "group_max": "the group's p_max",
    "caps": "its cap",
}
_WORDS = {"volume": "units of water", "flow": "units of flow"}
_MISSES = {
    "balance": ("output falls short of demand and losses", "output exceeds demand and losses"),
    "water": ("the water used falls short", "the water used is too much"),
    "v_final": ("the final volume is too low", "the final volume is too high"),
    "stated_volume": ("the stated volume differs from the water balance",) * 2,
    "stated_discharge": ("the stated discharge differs from the curve",) * 2,
    "power_surface": ("the output differs from the surface",) * 2,
    "power_planes": ("the output is above the planes",) * 2,
    "power_points": ("the output differs from the table",) * 2,
    "e_final": ("the final energy is too low", "the final energy is too high"),
    "stated_energy": ("the stated energy differs from the store's balance",) * 2,
    "stated_deficit": ("the stated deficit differs from what the outputs leave",) * 2,
    "outage": ("it runs in an outage",) * 2,
    "commitment": ("it runs while its commitment has it off",) * 2,
    "limit": ("the flow is above its limit",) * 2,
    "reverse_limit": ("the flow is above its limit the other way",) * 2,
    "bus_deficit": ("the deficit lies outside 0 and the demand",) * 2,
    "stated_flow": ("the stated flow differs from that of the injections",) * 2,
    "on": ("`on` is neither 0 nor 1",) * 2,
    "on_in_outage": ("it is on in an outage",) * 2,
    "must_run": ("it is off, but must run",) * 2,
    "min_up": ("it stops before its min_up is over",) * 2,
    "min_down": ("it starts before its min_down is over",) * 2,
    "requirement": ("the reserve falls short",) * 2,
    "reserve": ("the reserve is negative",) * 2,
    "reserve_up": ("it holds more reserve than it could give",) * 2,
    "reserve_down": ("it holds more reserve than it could give up",) * 2,
    "consumption": ("the power differs from what the flow draws",) * 2,
    "reversible": ("the pump and the turbines run together",) * 2,
    "group_min": ("the group's output is below its p_min",) * 2,
    "group_max": ("the group's output is above its p_max",) * 2,
    "caps": ("the total is above its cap",) * 2,
    "prohibited_power": ("the output lies inside a prohibited zone",) * 2,
    "prohibited_discharge": ("the discharge lies inside a prohibited zone",) * 2,
}


def relaxed_case(case: Case, mends: list[Violation]) -> Case:
    """The case with each change made. A limit moves in every period, by the same amount."""
    data = case.to_dict()
    units: dict[Any, Any] = {unit["name"]: unit for kind in KINDS for unit in data.get(kind, [])}
    groups = {group["name"]: group for group in data.get("group", [])}
    lines = {line["name"]: line for line in data.get("line", [])}
    for mend in mends:
        if mend.change is None:
            raise InputError(f"no field of the case stands for this: {mend}")
        if mend.constraint == "balance" and mend.period and case.bus:
            bus = next(one for one in data["bus"] if mend.unit in (None, one["name"]))
            bus["demand"], data["demand"] = np.zeros(case.periods) + bus.get("demand", 0.0), None
            bus["demand"][mend.period - 1] += mend.change
        elif mend.constraint in ("limit", "reverse_limit", "angle_min", "angle_max"):
            line = lines[mend.unit]
            line[mend.constraint] = np.array(line.get(mend.constraint, line.get("limit")), float) + mend.change
        elif mend.constraint == "balance" and mend.period:
            data["demand"][mend.period - 1] += mend.change
        elif mend.constraint == "requirement" and mend.period:
            reserve = next(one for one in data["reserve"] if one["name"] == mend.unit)
            reserve["requirement"] = required = np.zeros(case.periods) + reserve["requirement"]
            required[mend.period - 1] = max(required[mend.period - 1] + mend.change, 0.0)
        elif mend.constraint in _OF_A_COMMITMENT:
            units[mend.unit]["commitment"][mend.constraint] += mend.change
        elif mend.constraint == "must_run" and mend.period:
            flags = units[mend.unit]["must_run"] = np.zeros(case.periods, bool) | units[mend.unit]["must_run"]
            flags[mend.period - 1] = False
        elif mend.constraint == "caps":
            data["caps"][mend.unit] += mend.change
        elif mend.constraint.startswith("group_"):
            key = mend.constraint.replace("group", "p")
            groups[mend.unit][key] = np.add(groups[mend.unit][key], mend.change)
        else:
            before = getattr(case.unit(mend.unit or ""), mend.constraint)
            units[mend.unit][mend.constraint] = np.maximum(np.add(before, mend.change), 0.0)
    for unit, of in product(units.values(), "ve"):
        if f"{of}_final" in unit:  # rounding must not leave it a hair outside limits that moved with it
            ends = (
                float(np.ravel(unit.get(f"{of}_{key}", absent))[-1]) for key, absent in (("min", 0), ("max", "inf"))
            )
            unit[f"{of}_final"] = min(max(unit[f"{of}_final"], next(ends)), next(ends))
    return Case(**data)
