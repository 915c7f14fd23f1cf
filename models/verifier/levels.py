"""Reservoir levels and their ramp limits, and the gross head of each plant with turbines."""

from collections.abc import Iterator, Sequence

import numpy as np

from hydrothermal.data.schema.plants import Reservoir
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.verifier.piecewise_linear import interpolate
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual
from hydrothermal.models.verifier.state import State

_LEAST_LEVEL_CHANGE = 0.1
"""Metres. A change of level is measured against its limit, or against this if the limit is smaller."""


def level_of(plant: Reservoir, volume: Array) -> Array:
    if plant.level_points:
        return interpolate(plant.level_points, volume)
    return np.polyval(plant.level_polynomial[::-1], volume)


def between_curves(curves: Sequence[tuple[float, Sequence[tuple[float, float]]]], at: Array, parameter: Array) -> Array:
    """Interpolate between the two tables whose parameters are nearest, and take the outermost table beyond them."""
    knots, tables = zip(*sorted(curves))
    values = np.array([interpolate(points, at) for points in tables])
    if len(knots) == 1:
        return values[0]
    place = np.interp(np.nan_to_num(parameter), knots, np.arange(len(knots)))
    lower = np.minimum(place.astype(int), len(knots) - 2)
    first, second = (np.take_along_axis(values, index[None], axis=0)[0] for index in (lower, lower + 1))
    return first + (place - lower) * (second - first)


@once
def _with_levels(reading: Reading) -> list[int]:
    return [i for i, plant in enumerate(reading.case.reservoir) if plant.level_points or plant.level_polynomial]


def levels(state: State) -> Array:
    """Return the level at each period's end, for the reservoirs that have a level curve."""
    plants, volume = state.reading.case.reservoir, state.derived["volume"]
    found = [level_of(plants[i], volume[..., i, :]) for i in _with_levels(state.reading)]
    return np.stack(found, axis=-2) if found else volume[..., :0, :]


def _level_for_head(state: State, plant: Reservoir, name: str) -> Array:
    i = state.reading.row[name] - state.reading.rows["reservoir"].start
    reservoir = state.reading.case.reservoir[i]
    volumes = np.r_[reservoir.v_initial, state.derived["volume"][i]]
    chosen = {"start": volumes[:-1], "end": volumes[1:], "mean": (volumes[:-1] + volumes[1:]) / 2}
    return level_of(reservoir, chosen[plant.head_volume])


def gross_head(state: State, i: int, discharge: Array) -> Array:
    """Return a plant's head before its conduits, at this discharge and the volumes and spill of a single schedule."""
    plant = state.reading.case.reservoir[i]
    outflow = discharge + state.schedule.spill[i] * plant.spill_raises_tailwater
    needs_level = plant.backwater or len(plant.tailwater_curves) > 1
    downstream = _level_for_head(state, plant, str(plant.downstream)) if needs_level else np.zeros_like(outflow)
    if plant.tailwater_curves:
        curves = [(curve.downstream_level, curve.points) for curve in plant.tailwater_curves]
        tailwater = between_curves(curves, outflow, downstream)
    elif plant.tailwater_points:
        tailwater = interpolate(plant.tailwater_points, outflow)
    elif plant.tailwater_polynomial:
        tailwater = np.polyval(plant.tailwater_polynomial[::-1], outflow)
    else:
        tailwater = np.full_like(outflow, -np.inf if plant.tailwater is None else plant.tailwater)
    if plant.backwater:
        tailwater = np.maximum(tailwater, downstream)
    return _level_for_head(state, plant, plant.name) - tailwater - plant.head_loss


def residuals(state: State) -> Iterator[Residual]:
    plants = [state.reading.case.reservoir[i] for i in _with_levels(state.reading)]
    if any((plant.level_ramp_up, plant.level_ramp_down) != (None, None) for plant in plants):
        level, names = state.derived["level"], [plant.name for plant in plants]
        initial = np.array([level_of(plant, np.array([plant.v_initial])) for plant in plants])
        rise = np.diff(level, axis=-1, prepend=np.broadcast_to(initial, (*level.shape[:-1], 1)))
        for key, change in (("level_ramp_up", rise), ("level_ramp_down", -rise)):
            limit = column(plants, key) * state.reading.hours
            size = np.maximum(limit, _LEAST_LEVEL_CHANGE)
            yield Residual(key, names, np.maximum(change - limit, 0.0), size, "m", direction=None)
