"""Complete a schedule's turbines: their flows from their plant's discharge, and their outputs from their flows."""

from typing import NamedTuple

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.system import System
from hydrothermal.models.turbine_choice.sequence import choose
from hydrothermal.models.turbine_choice.sharing import PlantTurbines

Known = dict[tuple[str, str], Array]
"""The given columns of a schedule, by quantity and name."""

_MATCH = 5e-7
"""An output within this share of the claimed one gives it. That is half the verifier's tolerance."""
_LEAST_VALUE = 1e-2
"""Money per MWh. At a lower or a negative price, more output from the same water still counts as better."""


class NearestFlows(NamedTuple):
    """By period, the nearest discharges that a plant can run, or NaN. Both equal a discharge that it can run."""

    below: Array
    above: Array
    is_exhaustive: bool
    """Whether every combination of its turbines was tried."""


class TurbineColumns(NamedTuple):
    """Arrays by turbine and period. `chosen` has the plants whose turbines were chosen here, by name."""

    flow: Array
    output: Array
    on: Array
    chosen: dict[str, NearestFlows]


def add_discharges(system: System, known: Known, derived: list[str]) -> None:
    """Add to `known` the discharge of each plant whose turbines' flows are given."""
    for i, own in system.turbines.of_plant.items():
        plant, names = system.case.reservoir[i].name, [system.turbines.names[k] for k in own]
        missing = [name for name in names if ("turbine_discharge", name) not in known]
        total = sum(known.get(("turbine_discharge", name), np.zeros(system.periods)) for name in names)
        if not missing and ("discharge", plant) not in known:
            known["discharge", plant] = np.asarray(total)
            derived.append(f"discharge:{plant}")
        elif len(missing) == len(names) and not {("discharge", plant), ("volume", plant)} & known.keys():
            raise InputError(
                f"the schedule gives no flow for {plant}, and an output does not determine that of its turbines; "
                f"add discharge:{plant}, or turbine_discharge:{names[0]} and the like"
            )
        elif 0 < len(missing) < len(names):
            raise InputError(
                f"the schedule gives the flows of only some turbines of {plant}; "
                f"add {', '.join(f'turbine_discharge:{name}' for name in missing)}, or give discharge:{plant} alone"
            )


def complete(
    system: System, known: Known, derived: list[str], volume: Array, discharge: Array, spill: Array
) -> TurbineColumns:
    """Return the turbines' columns. A turbine whose state is not given is on where it has a flow."""
    turbines, chosen = system.turbines, {}
    flow, on = np.zeros((2, len(turbines.names), system.periods))
    for i, own in turbines.of_plant.items():
        if ("turbine_discharge", turbines.names[own[0]]) in known:
            flow[own] = [known["turbine_discharge", turbines.names[k]] for k in own]
            on[own] = flow[own] != 0
        else:
            found = _choose(system, i, known, volume, discharge[i], spill[i])
            flow[own], on[own], chosen[system.case.reservoir[i].name] = found
    output = turbines.output(flow, turbines.net_head(system.levels, volume, flow, spill))
    for quantity, values in (("turbine_discharge", flow), ("turbine_power", output), ("on", on)):
        for k, name in enumerate(turbines.names):
            if (quantity, name) in known:
                values[k] = known[quantity, name]
            else:
                derived.append(f"{quantity}:{name}")
    return TurbineColumns(flow, output, on, chosen)


def _choose(
    system: System, i: int, known: Known, volume: Array, discharge: Array, spill: Array
) -> tuple[Array, Array, NearestFlows]:
    plant = PlantTurbines(system, i)
    may_run = plant.available.copy()
    must_run = (by_period(plant.units, "must_run") > 0) & may_run
    fixed_on = np.zeros_like(may_run)
    for n, unit in enumerate(plant.units):
        if (stated := known.get(("on", unit.name), known.get(("turbine_power", unit.name)))) is not None:
            fixed_on[n] = may_run[n] = may_run[n] & (stated != 0)
    claimed = known.get(("power", system.case.reservoir[i].name))

    def gross(total: Array) -> Array:
        return system.levels.gross_head(i, volume, total, spill)

    possible = plant.possible(may_run, fixed_on)
    shared = plant.share(discharge, gross, possible, claimed)
    if (unmet := np.isnan(shared.below) & np.isnan(shared.above)).any():
        # The stated turbines cannot run at this head at all. The verifier reports them against their limits.
        shared = plant.share(discharge, gross, np.where(unmet, plant.possible(may_run, 0 * may_run), possible), claimed)
    options = shared.options
    loss = -options.output if claimed is None else np.abs(options.output - claimed[options.period])
    faults = np.zeros(len(loss)) if claimed is None else 1.0 * (loss > _MATCH * np.abs(options.output))
    costs = loss * (_energy_value(system) * system.hours)[options.period]
    flow, on = choose(plant, options, costs, faults, system.hours, may_run, must_run | fixed_on)
    return flow, on, NearestFlows(shared.below, shared.above, plant.is_exhaustive)


def _energy_value(system: System) -> Array:
    """Return what weighs a MWh against a start, by period: the markets' price, or else the thermal units' mean cost."""
    case = system.case
    if case.market:
        value = by_period(case.market, "price").mean(axis=0)
    else:
        slopes = [np.ptp(y) / np.ptp(x) for x, y in system.objectives.cost_tables.values() if np.ptp(x)]
        quadratic, linear, _ = (term[system.thermal] for term in system.objectives.curves["cost"])
        output = np.minimum(system.p_max[system.thermal], system.scale.peak)
        slopes += [slope for slope in (linear + quadratic * output).mean(axis=1) if slope]
        value = np.mean(slopes or [1.0])
    return np.maximum(value, _LEAST_VALUE) + np.zeros(system.periods)
