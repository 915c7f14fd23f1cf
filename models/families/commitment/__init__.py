"""Unit commitment, in the tight three-binary form that Knueven, Ostrowski and Watson recommend in "On mixed-integer
programming formulations for the unit commitment problem". Each family is written for steps of any length, limits that
change by period, and reserves in both directions.
"""

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.big_m import BigM
from hydrothermal.models.families.commitment import (
    minimum_times,
    output_limits,
    ramping,
    reservoir_plants,
    segments,
    start_costs,
    status,
    unlimited,
)
from hydrothermal.models.families.commitment.status import add_variables as add_variables
from hydrothermal.models.families.commitment.unit import Switched, committed_units
from hydrothermal.models.system import System


def add_commitment(model: Model, system: System, limits: BigM | None) -> None:
    units = committed_units(model, system, limits) if limits else []
    switched: list[Switched] = [*units]
    if system.case.turbine:
        own = zip(system.turbines.units, system.turbines.available)
        switched += [Switched(model, system, turbine, available) for turbine, available in own if turbine.commitment]
    if switched:
        status.add_status(model, system, switched)
        minimum_times.add_minimum_times(model, switched)
        start_costs.add_start_costs(model, switched)
    if not (limits and units):
        return
    limited = [unit for unit in units if unit.is_limited]
    output_limits.add_output_limits(model, system, limited)
    ramping.add_ramping(model, limited)
    unlimited.add_unlimited_units(model, system, [unit for unit in units if not unit.is_limited])
    segments.add_segment_limits(model, system, units)
    reservoir_plants.add_reservoir_plants(model, system, units, limits)
    model.fast_units = frozenset(unit.name for unit in limited if ramping.is_fast(unit))
