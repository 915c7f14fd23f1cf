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
    segments,
    start_costs,
    status,
    turbines,
    unlimited,
)
from hydrothermal.models.families.commitment.status import add_variables as add_variables
from hydrothermal.models.families.commitment.unit import committed_units
from hydrothermal.models.system import System


def add_commitment(model: Model, system: System, limits: BigM) -> None:
    units = committed_units(model, system, limits)
    limited = [unit for unit in units if unit.is_limited]
    status.add_status(model, system, units)
    minimum_times.add_minimum_times(model, units)
    start_costs.add_start_costs(model, units)
    output_limits.add_output_limits(model, system, limited)
    ramping.add_ramping(model, limited)
    unlimited.add_unlimited_units(model, system, [unit for unit in units if not unit.is_limited])
    segments.add_segment_limits(model, system, units)
    turbines.add_turbines(model, system, units, limits)
    model.fast_units = frozenset(unit.name for unit in limited if ramping.is_fast(unit))
