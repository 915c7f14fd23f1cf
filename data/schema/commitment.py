"""Units that may be switched off: their minimum times, and what starting and stopping cost and allow."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, each_unit
from hydrothermal.data.schema.values import Flags, NonNegative, Number, Part, UpperLimit, field


class Startup(Part):
    """A start uses the entry with the largest `after` that is at most the hours off, or the first entry if none is."""

    after: NonNegative = field("Minimum time off for this cost to apply", "h", 0.0)
    cost: NonNegative = field("Cost of one start", "money")


class Commitment(Part):
    """The unit is either off, with no output, flow, running cost or emission, or on and within its limits."""

    initial_hours: Number = field("Hours on (positive) or off (negative) before the horizon", "h")
    min_up: NonNegative = field("After a start, every period that begins within this time is on", "h", 0.0)
    min_down: NonNegative = field("After a stop, every period that begins within this time is off", "h", 0.0)
    startup: tuple[Startup, ...] = field("Start-up costs by the time off", "money", ())
    shutdown_cost: NonNegative = field("Cost of one stop", "money", 0.0)
    startup_limit: UpperLimit = field(
        "Maximum output plus reserve in the first period on, in place of the ramp", "MW", None
    )
    shutdown_limit: UpperLimit = field(
        "Maximum output plus reserve in the last period on, in place of the ramp", "MW", None
    )


class Committed(Part):
    commitment: Commitment | None = field("Lets the unit be switched off", default=None)
    must_run: Flags = field("Forces the unit on, except during an outage; a series", default=False)


def check(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "thermal", "reservoir", "turbine"):
        if not (commitment := unit.get("commitment")):
            continue
        if commitment.get("initial_hours") == 0:
            yield (*at, "commitment", "initial_hours"), "must be above 0 if the unit is on, or below 0 if it is off"
        afters = [entry.get("after", 0) for entry in commitment.get("startup") or () if entry]
        if None not in afters and len(set(afters)) < len(afters):
            yield (*at, "commitment", "startup"), "has two entries with the same `after`; keep one"
