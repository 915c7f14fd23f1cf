"""Units that may be switched off: their minimum times, and what starting and stopping cost and allow."""

from collections.abc import Iterator

from hydrothermal.data.errors import Location
from hydrothermal.data.schema.raw import Finding, Raw, by_period, each_unit
from hydrothermal.data.schema.values import Flags, NonNegative, Number, Part, UpperLimit, field


class Startup(Part):
    """A start costs what the entry with the greatest `after` not above the hours off says, or else the first."""

    after: NonNegative = field("Hours off from which this cost holds", "h", 0.0)
    cost: NonNegative = field("Cost of one start", "money")


class Commitment(Part):
    """The unit is either off, with no output, flow, running cost or emission, or on and within its limits."""

    initial_hours: Number = field("Hours on (positive) or off (negative) before the horizon", "h")
    min_up: NonNegative = field("After a start, every period that begins within this time is on", "h", 0.0)
    min_down: NonNegative = field("After a stop, every period that begins within this time is off", "h", 0.0)
    startup: tuple[Startup, ...] = field("Start-up costs by the time off", "money", ())
    shutdown_cost: NonNegative = field("Cost of one stop", "money", 0.0)
    startup_limit: UpperLimit = field(
        "Most output plus reserve in the first period on, in place of the ramp", "MW", None
    )
    shutdown_limit: UpperLimit = field(
        "Most output plus reserve in the last period on, in place of the ramp", "MW", None
    )


class Committed(Part):
    commitment: Commitment | None = field("Lets the unit be switched off", default=None)
    must_run: Flags = field("Periods in which it is on, unless they are an outage; a series", default=False)


def check(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "thermal", "reservoir"):
        if not (commitment := unit.get("commitment")):
            continue
        if commitment.get("initial_hours") == 0:
            yield (*at, "commitment", "initial_hours"), "must be above 0 if the unit is on, or below 0 if it is off"
        afters = [entry.get("after", 0) for entry in commitment.get("startup") or () if entry]
        if None not in afters and len(set(afters)) < len(afters):
            yield (*at, "commitment", "startup"), "has two entries with the same `after`; keep one"
        yield from _limited(at, unit)


def _limited(at: Location, unit: Raw) -> Iterator[Finding]:
    """Being on or off can be told apart only within finite limits."""
    needed = [] if unit.get("cost_points") or unit.get("power_points") else ["p_max" if at[0] == "thermal" else "q_max"]
    formulas = [formula for formula in (unit.get("power"), *(unit.get("planes") or ())) if formula]
    needed += ["v_max"] * any(formula.get(term) for formula in formulas for term in ("v", "v2", "vq"))
    needed += ["spill_max"] * ("spill_max" in unit and any(formula.get("spill") for formula in formulas))
    for key in needed:
        given = unit.get(key, "inf")
        invalid = given is None or (isinstance(given, list) and None in given)
        if not invalid and any(most is None for _, most in by_period(given)):
            yield (*at, key), "must be finite in every period for this unit to have a commitment; give it"
