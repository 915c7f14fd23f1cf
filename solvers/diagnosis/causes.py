"""Name the outage, zone, ramp or other limit that forces a demand or an amount of water to be relaxed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.verifier.commitment import ceilings
from hydrothermal.models.verifier.groups import group_outputs
from hydrothermal.models.violations import LINE_LIMITS, MAX_NAMED, Violation
from hydrothermal.solvers.diagnosis import turbine_causes
from hydrothermal.solvers.diagnosis.tolerances import SAME_AMOUNT

_ACTIVE = 1e-5
"""A value within this relative distance of a limit is at it. An interior-point solve stops slightly inside."""
_SMALL_VALUE = 1e-2
"""The distance is relative to at least this share of the scale, so that a limit of zero can be active too."""

Limit = tuple[str | None, str]
"""A unit's name, and the key of one of its limits."""


class Cause(NamedTuple):
    text: str
    limit: Limit | None = None
    """The unit's limit that the text names, if it names one."""


def with_causes(
    system: System, schedule: Schedule, relaxations: list[Violation], findings: Sequence[Violation]
) -> tuple[list[Violation], set[Limit]]:
    """Return the relaxations with their causes, and the limits that cause a demand or a reserve to be relaxed.

    `schedule` satisfies the relaxed case. `findings` are the violations that the units' output limits explain.
    """
    explained = {(one.constraint, one.unit, one.period): one.amount for one in findings}
    found, limits = [], set[Limit]()
    for relaxation in relaxations:
        causes = [*_line_outages(system, relaxation), *_outages(system, relaxation)]
        if _is_larger_than(relaxation, explained):
            for kind in (_zones, _ramps, _spill, _groups, _commitments):
                causes += kind(system, schedule, relaxation)
        if system.case.format > 2:
            causes[:0] = map(Cause, turbine_causes.causes(system, system.verify(schedule), relaxation))
            relaxation = turbine_causes.in_levels(system, relaxation)
        causes = list(dict.fromkeys(causes))[:MAX_NAMED]
        found.append(replace(relaxation, cause=" and ".join(cause.text for cause in causes) or None))
        if is_indirect(found[-1]):
            limits |= {cause.limit for cause in causes if cause.limit}
    return found, limits


def with_rules_as_causes(relaxations: list[Violation], alternative: list[Violation]) -> list[Violation]:
    """Where `alternative` avoids a relaxation by relaxing commitment rules or lines, name those as its cause."""
    kinds = ("min_up", "min_down", "must_run", *LINE_LIMITS)
    rules = dict.fromkeys(f"{one.unit}'s {one.constraint}" for one in alternative if one.constraint in kinds)
    cause = " and ".join(list(rules)[:MAX_NAMED])
    remaining = {(one.constraint, one.unit, one.period): one.amount for one in alternative}
    return [replace(one, cause=cause) if cause and _is_larger_than(one, remaining) else one for one in relaxations]


def is_indirect(relaxation: Violation) -> bool:
    """Whether a demand or a reserve requirement is relaxed in place of the limit that causes the infeasibility."""
    return relaxation.constraint in ("balance", "requirement") and relaxation.cause is not None


def _is_larger_than(relaxation: Violation, amounts: dict[tuple[str, str | None, int | None], float]) -> bool:
    other = amounts.get((relaxation.constraint, relaxation.unit, relaxation.period), 0.0)
    return relaxation.change is not None and other < SAME_AMOUNT * relaxation.amount


def _limit_cause(unit: str, key: str, value: float, measure: str = "") -> Cause:
    return Cause(f"{unit}'s {key} of {value:g} {measure}".rstrip(), (unit, key))


def _outages(system: System, relaxation: Violation) -> Iterator[Cause]:
    """Yield the outages of sources if power is short, of sinks if it is in excess, and of the relaxed unit."""
    for row in np.flatnonzero(~system.available[:, _periods(relaxation)].all(axis=1)).tolist():
        sink, source = row >= system.pump.start, not system.pump.start <= row < system.pump.stop
        helps = source if (relaxation.change or 0) < 0 else sink
        if relaxation.unit == system.names[row] or (relaxation.constraint == "balance" and helps):
            yield Cause(f"{system.names[row]}'s outage")


def _line_outages(system: System, relaxation: Violation) -> Iterator[Cause]:
    """Yield the lines that are out in that period and end in the island of the bus, or of the overloaded line."""
    if (grid := system.grid) is None or not relaxation.period:
        return
    bus = relaxation.unit if relaxation.constraint == "balance" else None
    if relaxation.constraint in LINE_LIMITS:
        bus = next((line.source for line in system.case.line if line.name == relaxation.unit), None)
    if bus in grid.names:
        island = grid.topology_in(relaxation.period - 1).island
        near = island == island[grid.names.index(bus)]
        for lines in (grid.branches, grid.links):
            out = np.broadcast_to(lines.out, (len(lines.names), system.periods))[:, relaxation.period - 1]
            for row in np.flatnonzero(out & (near[lines.source] | near[lines.target])):
                yield Cause(f"{lines.names[row]}'s outage")


def _commitments(system: System, schedule: Schedule, relaxation: Violation) -> Iterator[Cause]:
    """If power is short, yield units at a start-up or shut-down limit, and those off with `p_min` above demand."""
    if (
        relaxation.constraint == "balance"
        and relaxation.period
        and (relaxation.change or 0) < 0
        and system.commitment.units
    ):
        t, rows = relaxation.period - 1, list(system.commitment.units)
        for key, limits in ceilings(system.verify(schedule)):
            limited = np.flatnonzero(_at_limit(schedule.power[rows, t], limits[:, t], system.scale.peak))
            yield from (_limit_cause(system.names[rows[i]], key, limits[i, t], "MW") for i in limited)
        for row, on in zip(rows, schedule.on[:, t]):
            if on < 0.5 and (least := system.commitment.while_on.p_min[row, t]) > system.demand[t]:
                yield _limit_cause(system.names[row], "p_min", least, "MW")


def _groups(system: System, schedule: Schedule, relaxation: Violation) -> Iterator[Cause]:
    if relaxation.constraint == "balance" and system.case.group:
        key = "p_max" if (relaxation.change or 0) < 0 else "p_min"
        totals, limits = group_outputs(system.verify(schedule)), by_period(system.case.group, key)
        for group, reached in zip(system.case.group, _at_limit(totals, limits, system.scale.peak)):
            if reached[_periods(relaxation)].any():
                yield Cause(f"the {key} of group {group.name}")


def _at_limit(values: Array, limit: Array | float, scale: float) -> Array:
    return np.abs(values - limit) <= _ACTIVE * np.maximum(np.abs(values), _SMALL_VALUE * scale)


def _periods(relaxation: Violation) -> slice:
    return (
        slice(relaxation.period - 1, relaxation.period)
        if relaxation.constraint == "balance" and relaxation.period
        else slice(None)
    )


def _zones(system: System, schedule: Schedule, relaxation: Violation) -> Iterator[Cause]:
    case: Any = system.case
    for key, plants, values, measure in (
        ("prohibited_power", case.thermal, schedule.power, " MW"),
        ("prohibited_discharge", case.reservoir, schedule.discharge, ""),
    ):
        for plant, row in zip(plants, values):
            if relaxation.unit in (None, plant.name):
                for low, high in getattr(plant, key):
                    if any(_at_limit(row[_periods(relaxation)], edge, high - low).any() for edge in (low, high)):
                        yield Cause(f"{plant.name}'s prohibited zone from {low:g} to {high:g}{measure} ({key})")


def _ramps(system: System, schedule: Schedule, relaxation: Violation) -> Iterator[Cause]:
    """An active `ramp_up` limits the later period from above, the earlier from below. `ramp_down` is the reverse."""
    if relaxation.constraint != "balance" or not relaxation.period or not relaxation.change:
        return
    t, short = relaxation.period - 1, relaxation.change < 0
    for unit, power in zip(system.ramping_units, schedule.power):
        rise = np.diff(power, prepend=np.nan if unit.p_initial is None else unit.p_initial) / system.hours
        for key, rate, step in (("ramp_up", rise, t + (not short)), ("ramp_down", -rise, t + short)):
            limit = getattr(unit, key)
            if limit is not None and step < system.periods and _at_limit(rate[step], limit, system.scale.peak):
                yield _limit_cause(unit.name, key, limit, "MW/h")


def _spill(system: System, schedule: Schedule, relaxation: Violation) -> Iterator[Cause]:
    """Water that can be neither stored nor spilled must go through the turbines."""
    if (relaxation.change or 0) <= 0 or relaxation.constraint not in ("balance", "v_max", "v_final", "q_max", "p_max"):
        return
    for i, plant in enumerate(system.case.reservoir):
        when = _periods(relaxation)
        row, discharge = system.reservoir.start + i, schedule.discharge[i]
        can_reduce = ~_at_limit(schedule.power[row], system.p_min[row], system.scale.peak) & ~_at_limit(
            discharge, system.water.q_min[i], 0.0
        )
        concerned = relaxation.unit == plant.name or (relaxation.unit is None and can_reduce[when].any())
        full = np.flatnonzero(_at_limit(schedule.spill[i], system.water.spill_max[i], float(discharge.max()))[when])
        if concerned and len(full):
            yield _limit_cause(plant.name, "spill_max", system.case.series(plant.spill_max)[when][full[0]])
