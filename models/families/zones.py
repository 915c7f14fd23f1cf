"""Prohibited zones, modelled exactly with a binary for each allowed band.

The zones are those of Sreenivasan, Saibabu and Sivanagaraju, who give no equation for them.
"""

import math
from itertools import product

import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model, Variable
from hydrothermal.models.arrays import Array
from hydrothermal.models.families.common import at_most, linear
from hydrothermal.models.system import System, scaling


def add_zones(model: Model, system: System) -> None:
    """A unit with zones runs in exactly one of the bands that they leave."""
    reservoirs = system.names[system.reservoir]
    bands = {system.names[i]: allowed for i, allowed in system.zones.power_bands.items()}
    values = dict.fromkeys(bands, model.power)
    bands |= {reservoirs[i]: allowed for i, allowed in system.zones.discharge_bands.items()}
    far = scaling.FAR * (system.scale.flow if system.zones.discharge_bands else 0.0), scaling.FAR * system.scale.peak

    def value_and_binaries(name: str, t: int) -> tuple[Variable, list[Variable]]:
        return values.get(name, model.discharge)[name, t], [
            model.in_band[name, k + 1, t] for k in range(len(bands[name]))
        ]

    def floor(model: Model, name: str, t: int) -> Expression:
        value, chosen = value_and_binaries(name, t)
        bottom, *higher = (low for low, _ in bands[name])
        if bottom < -far[name in values]:
            return at_most(-value, -linear(zip(higher, chosen[1:])), chosen[0], math.inf)
        return value >= linear(zip([bottom, *higher], chosen))

    def ceiling(model: Model, name: str, t: int) -> Expression:
        value, chosen = value_and_binaries(name, t)
        *lower, top = (high for _, high in bands[name])
        return at_most(value, linear(zip(lower, chosen)), chosen[-1], top if top <= far[name in values] else math.inf)

    model.zoned_units = pyo.Set(initialize=list(bands))
    model.bands = pyo.Set(
        initialize=[(name, k + 1) for name, allowed in bands.items() for k in range(len(allowed))], dimen=2
    )
    model.in_band = pyo.Var(model.bands, model.periods, within=pyo.Binary, initialize=0)
    index = (model.zoned_units, model.periods)
    if bands.keys() & model.switched_units:
        model.band_while_off = pyo.ConstraintList()
    for row, name in enumerate(system.names):
        if name in bands and system.has_operating_features:
            _exclude_unreachable_bands(
                model, name, bands[name], values.get(name, model.discharge), system.available[row]
            )
    model.one_band = pyo.Constraint(*index, rule=lambda model, name, t: sum(value_and_binaries(name, t)[1]) == 1)
    model.band_floor = pyo.Constraint(*index, rule=floor)
    model.band_ceiling = pyo.Constraint(*index, rule=ceiling)


def _exclude_unreachable_bands(
    model: Model, name: str, bands: list[tuple[float, float]], value: Variable, on: Array
) -> None:
    """Exclude the bands that lie outside a period's limits.

    A unit that can be idle has a band at zero. If zero lies in a zone, that band is allowed only while the unit is off.
    """
    unit = model.case.unit(name)
    zones = unit.prohibited_power if value is model.power else unit.prohibited_discharge
    for (k, (start, end)), t in product(enumerate(bands, 1), model.periods):
        low, high = value[name, t].bounds
        prohibited = on[t - 1] and any(first < start < last for first, last in zones)
        if prohibited and name in model.switched_units:
            model.band_while_off.add(model.in_band[name, k, t] <= 1 - model.on[name, t])
        elif prohibited or (low is not None and end < low) or (high is not None and start > high):
            model.in_band[name, k, t].setub(0)
