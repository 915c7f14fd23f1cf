"""Prohibited zones, exactly, with a binary per band. Sreenivasan, Saibabu and Sivanagaraju give no equation."""

import math
from itertools import product
from typing import Any

import pyomo.core as pyo

from hydrothermal.models.arrays import Array
from hydrothermal.models.families.common import Expression, Model, at_most, linear
from hydrothermal.models.system import System, scaling


def add_zones(model: Model, system: System) -> None:
    """A unit with zones runs in exactly one of the bands that they leave."""
    reservoirs = system.names[system.reservoir]
    bands = {system.names[i]: own for i, own in system.zones.power_bands.items()}
    values = dict.fromkeys(bands, model.power)
    bands |= {reservoirs[i]: own for i, own in system.zones.discharge_bands.items()}
    far = scaling.FAR * (system.scale.flow if system.zones.discharge_bands else 0.0), scaling.FAR * system.scale.peak

    def parts(name: str, t: int) -> tuple[Any, list[Any]]:
        return values.get(name, model.discharge)[name, t], [
            model.in_band[name, k + 1, t] for k in range(len(bands[name]))
        ]

    def floor(model: Model, name: str, t: int) -> Expression:
        value, chosen = parts(name, t)
        bottom, *higher = (low for low, _ in bands[name])
        if bottom < -far[name in values]:
            return at_most(-value, -linear(zip(higher, chosen[1:])), chosen[0], math.inf)
        return value >= linear(zip([bottom, *higher], chosen))

    def ceiling(model: Model, name: str, t: int) -> Expression:
        value, chosen = parts(name, t)
        *lower, top = (high for _, high in bands[name])
        return at_most(value, linear(zip(lower, chosen)), chosen[-1], top if top <= far[name in values] else math.inf)

    model.zoned_units = pyo.Set(initialize=list(bands))
    model.bands = pyo.Set(initialize=[(name, k + 1) for name, own in bands.items() for k in range(len(own))], dimen=2)
    model.in_band = pyo.Var(model.bands, model.periods, within=pyo.Binary, initialize=0)
    each = (model.zoned_units, model.periods)
    if bands.keys() & model.switched_units:
        model.band_while_off = pyo.ConstraintList()
    for row, name in enumerate(system.names):
        if name in bands and system.has_operating_features:
            _close_bands_out_of_reach(
                model, name, bands[name], values.get(name, model.discharge), system.available[row]
            )
    model.one_band = pyo.Constraint(*each, rule=lambda model, name, t: sum(parts(name, t)[1]) == 1)
    model.band_floor = pyo.Constraint(*each, rule=floor)
    model.band_ceiling = pyo.Constraint(*each, rule=ceiling)


def _close_bands_out_of_reach(model: Model, name: str, bands: list[tuple[float, float]], value: Any, on: Array) -> None:
    """A period's limits may leave some bands out. The band that is there for idle periods may lie in a zone."""
    unit = model.case.unit(name)
    zones = unit.prohibited_power if value is model.power else unit.prohibited_discharge
    for (k, (start, end)), t in product(enumerate(bands, 1), model.periods):
        low, high = value[name, t].bounds
        prohibited = on[t - 1] and any(first < start < last for first, last in zones)
        if prohibited and name in model.switched_units:
            model.band_while_off.add(model.in_band[name, k, t] <= 1 - model.on[name, t])
        elif prohibited or (low is not None and end < low) or (high is not None and start > high):
            model.in_band[name, k, t].setub(0)
