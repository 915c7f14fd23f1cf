"""A reservoir plant's output against its surface, its planes or its table."""

from collections.abc import Iterator
from itertools import combinations
from types import SimpleNamespace

import numpy as np

from hydrothermal.data.schema import units
from hydrothermal.data.schema.plants import Reservoir
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.verifier.clipping import clipped
from hydrothermal.models.verifier.piecewise_linear import interpolate
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, floored
from hydrothermal.models.verifier.state import State
from hydrothermal.models.verifier.water import reservoirs

_FAR = 1e100
"""Stands for an unlimited discharge, at which a formula has no value."""
_OUTPUT_PER_FLOW_OF_TURBINES = 1.0
"""MW per m³/s, as at a head of about 110 m. It only sets the tolerance of a reservoir that is idle."""


@once
def _plants(reading: Reading) -> SimpleNamespace:
    plants = reading.case.reservoir
    surfaces = [plant.power for plant in plants]
    read = SimpleNamespace(**{term: column(surfaces, term, 0.0) for term in ("v2", "q2", "vq", "v", "q", "constant")})
    read.end_share = np.array([[("start", "mean", "end").index(plant.head_volume) / 2] for plant in plants])
    read.forms = {
        constraint: np.array([[bool(getattr(plant, key))] for plant in plants])
        for key, constraint in (
            ("power_points", "power_points"),
            ("power", "power_surface"),
            ("planes", "power_planes"),
        )
    }
    return read


@once
def output_per_flow(reading: Reading) -> Array:
    """By reservoir, roughly the MW that one unit of discharge gives."""
    read = _plants(reading)
    slopes = np.abs(read.q + read.vq * reservoirs(reading).v_initial)
    for i, plant in enumerate(reading.case.reservoir):
        if plant.planes or plant.power_points:
            chords = [output / flow for flow, output in plant.power_points if flow > 0]
            slopes[i] = max([0.0, *chords, *(plane.q for plane in plant.planes)])
    for i in reading.turbine_plant:
        slopes[i] = _OUTPUT_PER_FLOW_OF_TURBINES * units.factor(str(reading.case.units.flow), "m3/s", "flow")
    return slopes


def _head_volume(state: State) -> Array:
    end, share = state.derived["volume"], _plants(state.reading).end_share
    if (share == 1).all():
        return end
    first = np.broadcast_to(reservoirs(state.reading).v_initial, (*end.shape[:-1], 1))
    return share * end + (1 - share) * np.concatenate([first, end[..., :-1]], axis=-1)


def _formula(plant: Reservoir, discharge: Array, head: Array, spill: Array) -> Array:
    """Return the output of a plant with planes or a table."""
    if plant.power_points:
        return interpolate(plant.power_points, discharge)
    return np.min([one.q * discharge + one.v * head + one.spill * spill + one.constant for one in plant.planes], axis=0)


def _output(state: State, discharge: Array) -> Array:
    """At these discharges, with the schedule's heads and spills. For planes, it is the greatest output."""
    read, head, spill = _plants(state.reading), _head_volume(state), state.schedule.spill
    output = (read.q2 * discharge + read.vq * head + read.q) * discharge + (read.v2 * head + read.v) * head
    output += read.constant
    for i, plant in enumerate(state.reading.case.reservoir):
        if plant.planes or plant.power_points:
            output[..., i, :] = _formula(plant, discharge[..., i, :], head[..., i, :], spill[..., i, :])
    return clipped(state.reading, output)


def _turning_points(plant: Reservoir, head: Array, spill: Array) -> list[Array | float]:
    """The discharges at which the output may have an extreme, beside the limits."""
    if plant.power is not None:
        return [-(plant.power.vq * head + plant.power.q) / (2 * plant.power.q2)] if plant.power.q2 else []
    crossings: list[Array | float] = [
        ((b.v - a.v) * head + (b.spill - a.spill) * spill + b.constant - a.constant) / (a.q - b.q)
        for a, b in combinations(plant.planes, 2)
        if a.q * b.q <= 0 and a.q != b.q
    ]
    return crossings + [flow for flow, _ in plant.power_points]


def output_range(state: State) -> tuple[Array, Array]:
    """Return the least and the greatest output over the allowed discharges, at the heads of a single schedule."""
    read, head, spill = reservoirs(state.reading), _head_volume(state), state.schedule.spill
    plants, low, high = state.reading.case.reservoir, read.q_min, np.minimum(read.q_max, _FAR)
    turning = [_turning_points(*args) for args in zip(plants, head, spill)]
    discharges = np.repeat(low[None], 2 + max(map(len, turning)), axis=0)
    discharges[-1] = high
    for i, points in enumerate(turning):
        for k, point in enumerate(points, 1):
            discharges[k, i] = np.clip(point, low[i], high[i])
    outputs = np.array([_output(state, discharge) for discharge in discharges])
    outputs = np.where(np.abs(outputs) > _FAR**0.5, np.copysign(np.inf, outputs), outputs)
    return np.where(_plants(state.reading).forms["power_planes"], -np.inf, outputs.min(axis=0)), outputs.max(axis=0)


def residuals(state: State) -> Iterator[Residual]:
    reading = state.reading
    if not reading.case.reservoir:
        return
    output, rows = _output(state, state.schedule.discharge), reading.rows["reservoir"]
    excess, size = state.while_running(state.power_of("reservoir") - output, rows), floored(output, state.power_scale)
    for constraint, has_it in _plants(reading).forms.items():
        if has_it.any():
            violation = np.where(has_it, np.maximum(excess, 0.0) if constraint == "power_planes" else excess, 0.0)
            yield Residual(constraint, reading.names[rows], violation, size, "MW", direction=None)
