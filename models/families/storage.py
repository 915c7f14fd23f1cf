"""Stores: P = delivered − charged, and E(t) = E(t−1) + h(t)·(η_charge·charged − delivered/η_discharge).

A store with losses has a binary, `charging`, since it could else burn energy by doing both at once.
"""

import numpy as np
import pyomo.core as pyo

from hydrothermal.models.arrays import by_period, column
from hydrothermal.models.families.common import Expression, Model, add_variable
from hydrothermal.models.system import System
from hydrothermal.models.typical import Typical


def add_stores(model: Model, system: System, typical: Typical) -> None:
    if not (stores := {store.name: store for store in system.case.storage}):
        return
    model.stores = pyo.Set(initialize=list(stores))
    zero, size, given = np.zeros(1), typical.power[system.storage], system.case.storage
    low, high, first = by_period(given, "e_min"), by_period(given, "e_max"), column(given, "e_initial")
    # No period can move more than fills or empties the store. That keeps the binaries' factors small.
    room = np.maximum(high.max(axis=1, keepdims=True), first) / system.hours
    for name, doc, most in (
        (
            "charged",
            "Power drawn, MW",
            np.minimum(-system.p_min[system.storage], room / column(given, "charge_efficiency")),
        ),
        ("delivered", "Power given, MW", np.minimum(system.p_max[system.storage], room)),
    ):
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
    _add_one_way(model, [name for name, s in stores.items() if s.charge_efficiency * s.discharge_efficiency < 1])


def _add_one_way(model: Model, lossy: list[str]) -> None:
    each = (lossy, model.periods)
    model.charging = pyo.Var(*each, within=pyo.Binary, initialize=0)
    model.charge_if_charging = pyo.Constraint(
        *each, rule=lambda m, s, t: m.charged[s, t] <= m.charged[s, t].ub * m.charging[s, t]
    )
    model.deliver_if_not = pyo.Constraint(
        *each, rule=lambda m, s, t: m.delivered[s, t] <= m.delivered[s, t].ub * (1 - m.charging[s, t])
    )
