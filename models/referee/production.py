"""A reservoir plant's output against its surface or its planes."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.referee.broken_lines import broken_line
from hydrothermal.models.referee.clipping import clip
from hydrothermal.models.system import System


def head_volume(system: System, volume: Array) -> Array:
    """The volume that sets each plant's head in each period."""
    if (system.head_share == 1).all():
        return volume
    start = np.concatenate([np.broadcast_to(system.v_initial, (*volume.shape[:-1], 1)), volume[..., :-1]], axis=-1)
    return start + system.head_share * (volume - start)


def surface_value(terms: Array, head: Array, discharge: Array) -> Array:
    v2, q2, vq, v, q, constant = terms
    return (v2 * head + vq * discharge + v) * head + (q2 * discharge + q) * discharge + constant


def formula_output(system: System, volume: Array, discharge: Array, spill: Array) -> Array:
    """Each plant's surface, the lowest of its planes, or its table. Zero in an outage."""
    head = head_volume(system, volume)
    output = surface_value(system.surface, head, discharge)
    for i, planes in system.planes.items():
        state = np.stack([discharge[..., i, :], head[..., i, :], spill[..., i, :]], axis=-1)
        output[..., i, :] = (state @ planes[:, :3].T + planes[:, 3]).min(axis=-1)
    for i, table in system.power_tables.items():
        output[..., i, :] = broken_line(table, discharge[..., i, :])
    return output * system.available[system.reservoir] if system.operated else output


def reservoir_output(system: System, volume: Array, discharge: Array, spill: Array) -> Array:
    """The output of a plant with a surface, and the greatest output of one with planes. Zero where it is clipped."""
    return clip(system, formula_output(system, volume, discharge, spill))
