"""Storage units: P = delivered − charged, and E(t) = E(t−1) + h(t)·(η_charge·charged − delivered/η_discharge).

A unit with losses has a binary, `charging`. Without it, the unit could waste energy by charging and discharging at
once.
"""

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.arrays import by_period, column
from hydrothermal.models.big_m import BigM
from hydrothermal.models.families.common import add_variable, at_most
from hydrothermal.models.system import System, implied
from hydrothermal.models.tolerances import SHIFT_ORIGIN_ABOVE
from hydrothermal.models.typical import Typical


def add_storage_units(model: Model, system: System, typical: Typical, limits: BigM | None) -> None:
    if not (units := {unit.name: unit for unit in system.case.storage}):
        return
    model.stores = pyo.Set(initialize=list(units))
    zero, size, given = np.zeros(1), typical.power[system.storage], system.case.storage
    low, high, initial = by_period(given, "e_min"), by_period(given, "e_max"), column(given, "e_initial")
    drawn, delivered = implied.storage_limits(system)
    for name, doc, upper in (("charged", "Power drawn, MW", drawn), ("delivered", "Power delivered, MW", delivered)):
        add_variable(model, name, model.stores, doc, low=zero, high=upper, start=zero, size=size)
    energy_size = np.clip(high.max(axis=1), size * system.hours.min(), size * system.hours.sum())
    start = np.clip(initial, low, high)
    add_variable(
        model,
        "energy",
        model.stores,
        "Energy at the period's end, MWh",
        low=low,
        high=high,
        start=start,
        size=energy_size,
    )
    for unit, unit_size in zip(given, energy_size):
        if unit.e_initial > SHIFT_ORIGIN_ABOVE * unit_size:
            model._origins.update((model.energy[unit.name, t], unit.e_initial) for t in model.periods)

    def energy_balance(model: Model, name: str, t: int) -> Expression:
        unit, hours = units[name], model.hours[t]
        gain = unit.charge_efficiency * model.charged[name, t] - model.delivered[name, t] / unit.discharge_efficiency
        return model.energy[name, t] - hours * gain == (model.energy[name, t - 1] if t > 1 else unit.e_initial)

    index = (model.stores, model.periods)
    model.store_power = pyo.Constraint(
        *index, rule=lambda m, s, t: m.power[s, t] == m.delivered[s, t] - m.charged[s, t]
    )
    model.energy_balance = pyo.Constraint(*index, rule=energy_balance)
    final = {name: unit.e_final for name, unit in units.items() if unit.e_final is not None}
    model.final_energy = pyo.Constraint(list(final), rule=lambda m, s: m.energy[s, system.periods] == final[s])
    lossy = [name for name, unit in units.items() if unit.charge_efficiency * unit.discharge_efficiency < 1]
    _add_charging_mode(model, {name: system.names.index(name) for name in lossy}, limits)


def _add_charging_mode(model: Model, rows: dict[str, int], limits: BigM | None) -> None:
    def charge_if_charging(model: Model, name: str, t: int) -> Expression:
        assert limits
        return at_most(
            model.charged[name, t], 0.0, model.charging[name, t], float(limits.withdrawal[rows[name], t - 1])
        )

    def deliver_if_not(model: Model, name: str, t: int) -> Expression:
        assert limits
        upper = float(limits.injection[rows[name], t - 1])
        return at_most(model.delivered[name, t], 0.0, 1 - model.charging[name, t], upper)

    index = (list(rows), model.periods)
    model.charging = pyo.Var(*index, within=pyo.Binary, initialize=0)
    model.charge_if_charging = pyo.Constraint(*index, rule=charge_if_charging)
    model.deliver_if_not = pyo.Constraint(*index, rule=deliver_if_not)
