"""Stores: P = delivered − charged, and E(t) = E(t−1) + h(t)·(η_charge·charged − delivered/η_discharge).

A store with losses has a binary, `charging`, since it could else burn energy by doing both at once.
"""

import numpy as np
import pyomo.core as pyo

from hydrothermal.models.arrays import by_period, column
from hydrothermal.models.big_m import BigM
from hydrothermal.models.families.common import Expression, Model, add_variable, at_most
from hydrothermal.models.system import System, implied
from hydrothermal.models.typical import Typical


def add_stores(model: Model, system: System, typical: Typical, limits: BigM | None) -> None:
    if not (stores := {store.name: store for store in system.case.storage}):
        return
    model.stores = pyo.Set(initialize=list(stores))
    zero, size, given = np.zeros(1), typical.power[system.storage], system.case.storage
    low, high, first = by_period(given, "e_min"), by_period(given, "e_max"), column(given, "e_initial")
    drawn, delivered = implied.storage_limits(system)
    for name, doc, most in (("charged", "Power drawn, MW", drawn), ("delivered", "Power given, MW", delivered)):
        add_variable(model, name, model.stores, doc, low=zero, high=most, start=zero, size=size)
    held = np.clip(high.max(axis=1), size * system.hours.min(), size * system.hours.sum())
    start = np.clip(first, low, high)
    add_variable(
        model, "energy", model.stores, "Energy at the period's end, MWh", low=low, high=high, start=start, size=held
    )
    for store, own in zip(given, held):
        if store.e_initial > 100 * own:
            model._origins.update((model.energy[store.name, t], store.e_initial) for t in model.periods)

    def energy_balance(model: Model, name: str, t: int) -> Expression:
        store, hours = stores[name], model.hours[t]
        gain = store.charge_efficiency * model.charged[name, t] - model.delivered[name, t] / store.discharge_efficiency
        return model.energy[name, t] - hours * gain == (model.energy[name, t - 1] if t > 1 else store.e_initial)

    each = (model.stores, model.periods)
    model.store_power = pyo.Constraint(*each, rule=lambda m, s, t: m.power[s, t] == m.delivered[s, t] - m.charged[s, t])
    model.energy_balance = pyo.Constraint(*each, rule=energy_balance)
    final = {name: store.e_final for name, store in stores.items() if store.e_final is not None}
    model.final_energy = pyo.Constraint(list(final), rule=lambda m, s: m.energy[s, system.periods] == final[s])
    lossy = [name for name, unit in stores.items() if unit.charge_efficiency * unit.discharge_efficiency < 1]
    _add_one_way(model, {name: system.names.index(name) for name in lossy}, limits)


def _add_one_way(model: Model, rows: dict[str, int], limits: BigM | None) -> None:
    def charge_if_charging(model: Model, name: str, t: int) -> Expression:
        assert limits
        return at_most(model.charged[name, t], 0.0, model.charging[name, t], float(limits.taken[rows[name], t - 1]))

    def deliver_if_not(model: Model, name: str, t: int) -> Expression:
        assert limits
        most = float(limits.given[rows[name], t - 1])
        return at_most(model.delivered[name, t], 0.0, 1 - model.charging[name, t], most)

    each = (list(rows), model.periods)
    model.charging = pyo.Var(*each, within=pyo.Binary, initialize=0)
    model.charge_if_charging = pyo.Constraint(*each, rule=charge_if_charging)
    model.deliver_if_not = pyo.Constraint(*each, rule=deliver_if_not)
