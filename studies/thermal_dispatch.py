"""Dispatch the thermal units and markets around a checked schedule that gives only the river's flows."""

from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.formats.schedules import Columns
from hydrothermal.data.schema.quantities import HOLDING
from hydrothermal.data.schema.turbines import members
from hydrothermal.models.arrays import Array
from hydrothermal.models.completion import complete, complete_with_turbines
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import run

_UNSERVED_COST = 1e5
"""Money per MWh, above the cost of any unit, so that load is left unserved only if it cannot be met."""
_LEAST_SECONDS = 10.0
"""The dispatch gets this long under any time limit, since the verdict on the schedule depends on it."""


def dispatch_of_the_rest(system: System, given: Columns, control: Control) -> Columns:
    """Return the cheapest outputs of the thermal units and markets, and the plants' outputs if they must be lowered.

    One unit stands for all the others, and gives their output as far as the load allows. What is left unserved or
    is too much shows in the verifier's balance. Nothing is returned where the balance alone determines the outputs.
    """
    case, free = system.case, system.owners(("thermal", "market"))
    has_output = any(name in free and quantity != "on" for quantity, name in given)
    if not case.turbine or case.bus or case.losses or len(free) < 2 or has_output:
        return {}
    idle = {("power", name): [0.0] * system.periods for name in free}
    river, _, chosen = complete_with_turbines(system, {**given, **idle})
    others, data = river.power.sum(axis=0), case.to_dict()
    most = others.clip(min=0.0)
    supply: dict[str, Any] = {"name": max(system.names, key=len) + "+", "p_max": most.tolist()}
    # The constant cancels the reward for the whole output, which would otherwise swamp the relative gap.
    supply["cost"] = {"linear": -_UNSERVED_COST, "constant": _UNSERVED_COST * np.average(most, weights=system.hours)}
    rest: dict[str, Any] = {
        **{key: data[key] for key in ("hours", "market", "units") if key in data},
        "thermal": [*(_as_stated(unit, given) for unit in data.get("thermal", [])), supply],
        "demand": (system.demand - others.clip(max=0.0)).tolist(),
        "deficit_cost": _UNSERVED_COST if case.deficit_cost is None else data["deficit_cost"],
    }
    shared = {"reserve": _reserves(system, river), "group": _groups(system, river, data)}
    control = replace(control, time_limit=control.time_limit and max(control.time_limit, _LEAST_SECONDS))
    # If no dispatch meets the reserves and groups, the verifier reports them against one that ignores them.
    for limits in (shared, {}) if any(shared.values()) else ({},):
        part = System(Case(**rest, **limits))
        if (schedule := inside(run(part, "auto", control.restarted(), {})).schedule) is not None:
            break
    else:
        return {}
    columns = {("power", name): schedule.power[part.names.index(name)].tolist() for name in free}
    columns |= {("on", name): row.tolist() for name, row in zip(part.owners(("committed",)), schedule.on)}
    surplus = most - schedule.power[part.names.index(supply["name"])]
    plants = [name for name in chosen if ("power", name) not in given]
    columns |= _lowered(system, {**columns, **given}, river, plants, surplus)
    return {key: row for key, row in columns.items() if key not in given}


def _as_stated(unit: dict[str, Any], given: Columns) -> dict[str, Any]:
    """Fix a unit to its stated `on`. Whether that keeps its minimum times is left to the verifier."""
    if ("on", unit["name"]) not in given or "commitment" not in unit:
        return unit
    on = (np.array(given["on", unit["name"]]) > 0.5) & np.logical_not(unit.get("outage", False))
    rules = {key: value for key, value in unit["commitment"].items() if key not in ("min_up", "min_down")}
    return {**unit, "commitment": rules, "must_run": on.tolist(), "outage": (~on).tolist()}


def _reserves(system: System, river: Schedule) -> list[dict[str, Any]]:
    """Return the reserves that thermal units may hold, less what the other units hold in `river`."""
    thermal, products = system.owners(("thermal",)), []
    held = [(label.partition(":"), row) for label, row in zip(system.owners(HOLDING), river.reserve)]
    for product in system.case.reserve:
        if units := [name for name in product.units or thermal if name in thermal]:
            by_others = sum(
                (row for (name, _, unit), row in held if name == product.name and unit not in thermal),
                np.zeros(system.periods),
            )
            left = np.subtract(product.requirement, by_others).clip(min=0.0).tolist()
            products.append({"name": product.name, "direction": product.direction, "units": units, "requirement": left})
    return products


def _groups(system: System, river: Schedule, data: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the groups of thermal units and markets, with their limits less the output of their other members."""
    free, groups = system.owners(("thermal", "market")), []
    output = dict(zip(system.names, river.power)) | dict(zip(system.turbines.names, river.turbine_power))
    for group in data.get("group", []):
        if units := [name for name in group["units"] if name in free]:
            fixed = np.sum([output[name] for name in members(system.case, group["units"])], axis=0)
            limits = {key: (group[key] - fixed).tolist() for key in ("p_min", "p_max") if key in group}
            groups.append({"name": group["name"], "units": units, **limits})
    return groups


def _lowered(system: System, known: Columns, river: Schedule, plants: list[str], surplus: Array) -> Columns:
    """Return outputs of `plants` that remove the surplus, as far as a less efficient sharing of their flows can."""
    columns: Columns = {}
    for name in plants:
        if (surplus <= TOLERANCE / 10 * np.abs(system.demand)).all():
            break
        best = river.power[row := system.names.index(name)]
        schedule = complete(system, {**known, ("power", name): (best - surplus).tolist()})[0]
        reached = schedule.turbine_power[system.turbines.of_plant[row - system.reservoir.start]].sum(axis=0)
        reached = np.where(np.abs(surplus - best + reached) < surplus, reached, best)
        columns["power", name], surplus = reached.tolist(), surplus - (best - reached)
    return columns
