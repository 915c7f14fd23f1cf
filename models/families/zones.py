"""Prohibited zones, exactly, with a binary per band. Sreenivasan, Saibabu and Sivanagaraju give no equation."""

from typing import Any

import pyomo.core as pyo

from hydrothermal.models.families.common import Expression, Model, at_most, linear
from hydrothermal.models.system import System


def add_zones(model: Model, system: System) -> None:
    """A unit with zones runs in exactly one of the bands that they leave."""
    reservoirs = system.names[system.reservoir]
    bands = {system.names[i]: own for i, own in system.power_bands.items()}
    values = dict.fromkeys(bands, model.power)
    bands |= {reservoirs[i]: own for i, own in system.discharge_bands.items()}

    def parts(name: str, t: int) -> tuple[Any, list[Any]]:
        return values.get(name, model.discharge)[name, t], [
            model.in_band[name, k + 1, t] for k in range(len(bands[name]))
        ]

    def floor(model: Model, name: str, t: int) -> Expression:
        value, chosen = parts(name, t)
        return value >= linear(zip([low for low, _ in bands[name]], chosen))

    def ceiling(model: Model, name: str, t: int) -> Expression:
        value, chosen = parts(name, t)
        *lower, top = (high for _, high in bands[name])
        return at_most(value, linear(zip(lower, chosen)), chosen[-1], top)

    model.zoned_units = pyo.Set(initialize=list(bands))
    model.bands = pyo.Set(initialize=[(name, k + 1) for name, own in bands.items() for k in range(len(own))], dimen=2)
    model.in_band = pyo.Var(model.bands, model.periods, within=pyo.Binary, initialize=0)
    each = (model.zoned_units, model.periods)
    model.one_band = pyo.Constraint(*each, rule=lambda model, name, t: sum(parts(name, t)[1]) == 1)
    model.band_floor = pyo.Constraint(*each, rule=floor)
    model.band_ceiling = pyo.Constraint(*each, rule=ceiling)
