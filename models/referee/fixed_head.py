"""A fixed-head plant's discharge, and the water that it uses."""

from collections.abc import Iterator

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.referee.common import Residual, State, judged
from hydrothermal.models.system import System


def fixed_head_discharge(system: System, power: Array) -> Array:
    flow = polynomial(system.discharge_curve, power[..., system.hydro, :])
    return flow * system.available[system.hydro] if system.operated else flow


def residuals(state: State) -> Iterator[Residual]:
    system = state.system
    if system.case.hydro:
        spans, water = system.volume_per_flow_hour * system.hours, system.hydro_water[:, None]
        used = system.volume_per_flow_hour * (state.derived["discharge"] @ system.hours)[..., None]
        size, names = judged(water, system.full_discharge * spans.sum()), system.names[system.hydro]
        yield Residual("water", names, used - water, size, system.measure("volume"), per_period=False)
