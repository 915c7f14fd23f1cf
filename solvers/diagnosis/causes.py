"""What stands in the way where a demand, or an amount of water, has had to give."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.models.arrays import by_period
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.verifier.commitment import ceilings
from hydrothermal.models.verifier.groups import group_outputs
from hydrothermal.models.violations import Violation

_NAMED = 3


def with_causes(system: System, schedule: Schedule, mends: list[Violation], plain: list[Violation]) -> list[Violation]:
    """`schedule` meets the mended case. `plain` are the misses that the units' own limits explain."""
    known = {(one.constraint, one.unit, one.period): one.amount for one in plain}
    found = []
    for mend in mends:
        causes = [*_line_outages(system, mend), *_outages(system, mend)]
        if mend.change is not None and known.get((mend.constraint, mend.unit, mend.period), 0.0) < 0.999 * mend.amount:
            causes += [
                cause
                for kind in (_zones, _ramps, _spill, _groups, _commitments)
                for cause in kind(system, schedule, mend)
            ]
        found.append(replace(mend, cause=" and ".join(list(dict.fromkeys(causes))[:_NAMED]) or None))
    return found


def _outages(system: System, mend: Violation) -> Iterator[str]:
    """Those that matter: of a source where power is short, of a sink where it is left over, or the unit's own."""
    for row in np.flatnonzero(~system.available[:, _periods(mend)].all(axis=1)).tolist():
        sink, source = row >= system.pump.start, not system.pump.start <= row < system.pump.stop
        helps = source if (mend.change or 0) < 0 else sink
        if mend.unit == system.names[row] or (mend.constraint == "balance" and helps):
            yield f"{system.names[row]}'s outage"


def _line_outages(system: System, mend: Violation) -> Iterator[str]:
    """The lines that are out in that period and end in the island of the bus, or of the overloaded line."""
    if (grid := system.grid) is None or not mend.period:
        return
    bus = mend.unit if mend.constraint == "balance" else None
    if mend.constraint in ("limit", "reverse_limit", "angle_min", "angle_max"):
        bus = next((line.source for line in system.case.line if line.name == mend.unit), None)
    if bus in grid.names:
        island = grid.topology_in(mend.period - 1).island
        near = island == island[grid.names.index(bus)]
        for lines in (grid.branches, grid.links):
            out = np.broadcast_to(lines.out, (len(lines.names), system.periods))[:, mend.period - 1]
            for row in np.flatnonzero(out & (near[lines.source] | near[lines.target])):
                yield f"{lines.names[row]}'s outage"


def _commitments(system: System, schedule: Schedule, mend: Violation) -> Iterator[str]:
    """Where power is short: a unit that is off and too large for it, or one that starts or stops at its limit."""
    if mend.constraint == "balance" and mend.period and (mend.change or 0) < 0 and system.commitment.units:
        t, rows = mend.period - 1, list(system.commitment.units)
        for key, limits in ceilings(system.verify(schedule)):
            held = np.flatnonzero(_at(schedule.power[rows, t], limits[:, t], system.scale.peak))
            yield from (f"{system.names[rows[i]]}'s {key} of {limits[i, t]:g} MW" for i in held)
        for row, on in zip(rows, schedule.on[:, t]):
            if on < 0.5 and (least := system.commitment.while_on.p_min[row, t]) > system.demand[t]:
                yield f"{system.names[row]}'s p_min of {least:g} MW"


def _groups(system: System, schedule: Schedule, mend: Violation) -> Iterator[str]:
    if mend.constraint == "balance" and system.case.group:
        key = "p_max" if (mend.change or 0) < 0 else "p_min"
        totals, limits = group_outputs(system.reading, schedule.power), by_period(system.case.group, key)
        for group, reached in zip(system.case.group, _at(totals, limits, system.scale.peak)):
            if reached[_periods(mend)].any():
                yield f"the {key} of group {group.name}"


def _at(values: np.ndarray, limit: np.ndarray | float, scale: float) -> np.ndarray:
    return np.abs(values - limit) <= 1e-5 * np.maximum(np.abs(values), 1e-2 * scale)


def _periods(mend: Violation) -> slice:
    return slice(mend.period - 1, mend.period) if mend.constraint == "balance" and mend.period else slice(None)


def _zones(system: System, schedule: Schedule, mend: Violation) -> Iterator[str]:
    case: Any = system.case
    for key, plants, values, measure in (
        ("prohibited_power", case.thermal, schedule.power, " MW"),
        ("prohibited_discharge", case.reservoir, schedule.discharge, ""),
    ):
        for plant, row in zip(plants, values):
            if mend.unit in (None, plant.name):
                for low, high in getattr(plant, key):
                    if any(_at(row[_periods(mend)], edge, high - low).any() for edge in (low, high)):
                        yield f"{plant.name}'s prohibited zone from {low:g} to {high:g}{measure} ({key})"


def _ramps(system: System, schedule: Schedule, mend: Violation) -> Iterator[str]:
    """A rise at its limit holds the later period down and the earlier one up. A fall does the opposite."""
    if mend.constraint != "balance" or not mend.period or not mend.change:
        return
    t, short = mend.period - 1, mend.change < 0
    for unit, power in zip(system.ramping_units, schedule.power):
        rise = np.diff(power, prepend=np.nan if unit.p_initial is None else unit.p_initial) / system.hours
        for key, rate, step in (("ramp_up", rise, t + (not short)), ("ramp_down", -rise, t + short)):
            limit = getattr(unit, key)
            if limit is not None and step < system.periods and _at(rate[step], limit, system.scale.peak):
                yield f"{unit.name}'s {key} of {limit:g} MW/h"


def _spill(system: System, schedule: Schedule, mend: Violation) -> Iterator[str]:
    """Water that can be neither kept nor spilt goes through the turbines."""
    if (mend.change or 0) <= 0 or mend.constraint not in ("balance", "v_max", "v_final", "q_max", "p_max"):
        return
    for i, plant in enumerate(system.case.reservoir):
        when = _periods(mend)
        row, discharge = system.reservoir.start + i, schedule.discharge[i]
        can_yield = ~_at(schedule.power[row], system.p_min[row], system.scale.peak) & ~_at(
            discharge, system.water.q_min[i], 0.0
        )
        concerned = mend.unit == plant.name or (mend.unit is None and can_yield[when].any())
        full = np.flatnonzero(_at(schedule.spill[i], system.water.spill_max[i], float(discharge.max()))[when])
        if concerned and len(full):
            yield f"{plant.name}'s spill_max of {system.case.series(plant.spill_max)[when][full[0]]:g}"
