"""What the reservoir plants produce: surfaces, planes and tables, and clipping at zero."""

from typing import TYPE_CHECKING

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.plants import Reservoir
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.system.piecewise_linear import broken_line

if TYPE_CHECKING:
    from hydrothermal.models.system import System

HEAD_SHARE = {"end": 1.0, "mean": 0.5, "start": 0.0}
"""By `head_volume`, the weight of the period's end volume in the volume that sets the head."""
SURFACE_TERMS = ("v2", "q2", "vq", "v", "q", "constant")


class Production:
    """`surface` is shaped (term, reservoir, 1). `planes` and `tables` have the reservoirs that use them."""

    def __init__(self, case: Case) -> None:
        plants = case.reservoir
        self.head_share: Array = np.array([HEAD_SHARE[plant.head_volume] for plant in plants]).reshape(-1, 1)
        self.surface: Array = np.array([column([p.power for p in plants], term, 0.0) for term in SURFACE_TERMS])
        self.planes: dict[int, Array] = {
            i: np.array([[plane.q, plane.v, plane.spill, plane.constant] for plane in plant.planes])
            for i, plant in enumerate(plants)
            if plant.planes
        }
        self.tables = {i: _power_table(plant) for i, plant in enumerate(plants) if plant.power_points}
        # A plant that must produce cannot be clipped, and a table is clipped already.
        clipped = [p.negative_power == "clip" and np.min(p.p_min) <= 0 and not p.power_points for p in plants]
        self.clipped: Array = np.array(clipped, dtype=bool).reshape(-1, 1)


def _power_table(plant: Reservoir) -> Array:
    flow, output = np.array(plant.power_points).T
    if plant.negative_power == "clip":
        crossing = np.flatnonzero(output[:-1] * output[1:] < 0)
        zeros = flow[crossing] - output[crossing] * np.diff(flow)[crossing] / np.diff(output)[crossing]
        flow, output = np.insert(flow, crossing + 1, zeros), np.insert(output.clip(min=0.0), crossing + 1, 0.0)
    return np.array([flow, output])


def head_volume(system: "System", volume: Array) -> Array:
    """The volume that sets each plant's head in each period."""
    if (system.production.head_share == 1).all():
        return volume
    start = np.concatenate(
        [np.broadcast_to(system.water.v_initial, (*volume.shape[:-1], 1)), volume[..., :-1]], axis=-1
    )
    return start + system.production.head_share * (volume - start)


def surface_value(terms: Array, head: Array, discharge: Array) -> Array:
    v2, q2, vq, v, q, constant = terms
    return (v2 * head + vq * discharge + v) * head + (q2 * discharge + q) * discharge + constant


def formula_output(system: "System", volume: Array, discharge: Array, spill: Array) -> Array:
    """Each plant's surface, the lowest of its planes, or its table. Zero in an outage."""
    head = head_volume(system, volume)
    output = surface_value(system.production.surface, head, discharge)
    for i, planes in system.production.planes.items():
        state = np.stack([discharge[..., i, :], head[..., i, :], spill[..., i, :]], axis=-1)
        output[..., i, :] = (state @ planes[:, :3].T + planes[:, 3]).min(axis=-1)
    for i, table in system.production.tables.items():
        output[..., i, :] = broken_line(table, discharge[..., i, :])
    return output * system.available[system.reservoir] if system.has_operating_features else output


def reservoir_output(system: "System", volume: Array, discharge: Array, spill: Array) -> Array:
    """The output of a plant with a surface, and the greatest output of one with planes. Zero where it is clipped."""
    output, clipped = formula_output(system, volume, discharge, spill), system.production.clipped
    return np.where(clipped, np.maximum(output, 0.0), output) if clipped.any() else output
