"""What `check` says of plants whose turbines it chose: the flows that cannot be run, and the MW that are missing."""

from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.data.formats.schedules import Columns
from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.turbine_choice.columns import NearestFlows
from hydrothermal.models.verifier.turbines import by_plant
from hydrothermal.models.verifier.verification import Verification
from hydrothermal.models.violations import MAX_NAMED, Violation

Chosen = dict[str, NearestFlows]


def chosen_columns(system: System, schedule: Schedule, chosen: Chosen) -> Columns:
    """Return the flows and states of the chosen turbines, as if the schedule had given them."""
    columns: Columns = {}
    for k, unit in enumerate(system.turbines.units if chosen else ()):
        if unit.reservoir in chosen:
            columns["turbine_discharge", unit.name] = schedule.turbine_discharge[k].tolist()
            columns["on", unit.name] = schedule.on[len(system.commitment.units) + k].tolist()
    return columns


def _missing(verification: Verification) -> dict[str, Array]:
    """Return each plant's stated output less that of its turbines, by period."""
    reading = verification.reading
    missing = verification.power_of("reservoir") - by_plant(reading, verification.schedule.turbine_power)
    return dict(zip(reading.names_of("reservoir"), missing))


def _nearest(chosen: Chosen, violation: Violation) -> list[float | None]:
    flows, t = chosen[str(violation.unit)], (violation.period or 1) - 1
    return [None if np.isnan(flow) else float(flow) for flow in (flows.below[t], flows.above[t])]


def reworded(verification: Verification, violation: Violation, chosen: Chosen) -> Violation:
    """Where the turbines were chosen, a sum that differs means that no choice gives the discharge or the output."""
    if violation.unit not in chosen or violation.period is None:
        return violation
    if violation.constraint == "discharge_sum":
        flows = [f"{flow:,.6g}" for flow in _nearest(chosen, violation) if flow is not None]
        nearest = f"{'are' if len(flows) > 1 else 'is'} {' and '.join(flows)} {violation.measure}"
        return replace(violation, constraint="runnable_discharge", cause=f"the nearest that can be run {nearest}")
    if violation.constraint == "power_sum":
        is_short = _missing(verification)[violation.unit][violation.period - 1] > 0
        return replace(violation, constraint="missing_power" if is_short else "surplus_power")
    return violation


def findings(verification: Verification, chosen: Chosen, violations: list[Violation]) -> dict[str, Any]:
    """Return the discharges that cannot be run, and the MW missing by period against the outputs and the load."""
    reading, missing = verification.reading, _missing(verification)
    discharge = dict(zip(reading.names_of("reservoir"), verification.schedule.discharge))
    unrunnable = [
        {
            "plant": one.unit,
            "period": one.period,
            "discharge": float(discharge[str(one.unit)][(one.period or 1) - 1]),
            **dict(zip(("below", "above"), _nearest(chosen, one))),
        }
        for one in violations
        if one.constraint == "runnable_discharge"
    ]
    against_outputs = np.sum([missing[name] for name in chosen], axis=0)
    delivered = verification.schedule.power.sum(axis=0) - against_outputs - verification.derived["loss"]
    return {
        "plants": list(chosen),
        "every_combination_tried": all(flows.is_exhaustive for flows in chosen.values()),
        "unrunnable": sorted(unrunnable, key=lambda row: (reading.row[str(row["plant"])], row["period"])),
        "missing_power": {name: missing[name].tolist() for name in chosen},
        "missing_load": (reading.demand - delivered).tolist(),
    }


def notes(system: System, found: dict[str, Any], violations: list[Violation]) -> list[str]:
    plants = found["plants"]
    named = ", ".join(plants) if len(plants) <= MAX_NAMED else f"{len(plants)} plants"
    lines = [f"the turbines of {named} were chosen to fit the discharges"]
    if not found["every_combination_tried"]:
        lines[0] += ", among the combinations near a priority list"
    if count := len(found["unrunnable"]):
        lines.append(
            f"{count:,} of the {len(plants) * system.periods:,} discharges cannot be run, so the nearest are used"
        )
    if any(
        one.constraint == "missing_power" or (one.constraint == "balance" and (one.change or 0) < 0)
        for one in violations
    ):
        stated = np.sum(list(found["missing_power"].values()), axis=0)
        for against, missing in (("the stated outputs", stated), ("the load", np.array(found["missing_load"]))):
            if missing.max() > 0 and (missing is stated or not np.allclose(missing, stated, atol=1e-6 * missing.max())):
                lines.append(
                    f"{missing.clip(min=0.0) @ system.hours:,.6g} MWh are missing against {against}, "
                    f"most in period {missing.argmax() + 1} with {missing.max():,.6g} MW"
                )
    return lines
