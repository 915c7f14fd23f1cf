"""Tables of points by the incremental model: equation 11 of Vielma, Ahmed and Nemhauser, "Mixed-integer models for
nonseparable piecewise-linear optimization".

The argument is the first point plus a share of each segment. A binary at a corner lets later segments fill only once
the earlier ones are full. A cost needs one only where it bends down, since cheaper segments fill first by themselves.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from hydrothermal.models.arrays import Array
from hydrothermal.models.families.common import Expression, Model, at_most, linear, periods_on, running
from hydrothermal.models.system import System, scaling

_STRAIGHT = 1e-12


def is_far(system: System, width: float, of_cost: bool) -> bool:
    """Whether a segment is so wide that it stands for no limit. Its width must then be no big-M."""
    return bool(width > scaling.FAR * (system.scale.peak if of_cost else system.scale.flow))


def add_cost_tables(model: Model, system: System) -> None:
    if tables := {system.names[i]: table for i, table in system.objectives.cost_tables.items()}:
        model.cost_table = _tables(model, system, tables, model.power, lambda bends: bends < 0)


def add_power_tables(model: Model, system: System) -> None:
    if tables := {system.case.reservoir[i].name: table for i, table in system.production.tables.items()}:
        model.power_table = block = _tables(model, system, tables, model.discharge, lambda bends: bends != 0)
        block.output = pyo.Constraint(block.on, rule=lambda b, name, t: model.power[name, t] == b.value[name, t])


def _tables(model: Model, system: System, tables: dict[str, Array], argument: Any, needs_binary: Any) -> Any:
    """A block with `share` by unit, segment and period, `past` by unit, corner and period, and the table's `value`."""
    block = pyo.Block(concrete=True)
    block.on = pyo.Set(initialize=periods_on(system, tables), dimen=2)
    corners = {name: _corners(table, needs_binary) for name, table in tables.items()}
    segments = {name: range(1, table.shape[1]) for name, table in tables.items()}
    block.share = pyo.Var([(name, k, t) for name, t in block.on for k in segments[name]], bounds=(0, 1), initialize=0)
    block.past = pyo.Var([(name, k, t) for name, t in block.on for k in corners[name]], within=pyo.Binary, initialize=0)

    def along(axis: int, name: str, t: int) -> Expression:
        values = tables[name][axis]
        shares = (block.share[name, k, t] for k in segments[name])
        return linear(zip(np.diff(values).tolist(), shares)) + float(values[0]) * running(model, name, t)

    block.position = pyo.Constraint(block.on, rule=lambda _, name, t: argument[name, t] == along(0, name, t))
    block.value = pyo.Expression(block.on, rule=lambda _, name, t: along(1, name, t))
    block.order = pyo.ConstraintList()
    for name, t in block.on:
        low, high = argument[name, t].bounds
        low = -np.inf if name in model.switched_units else low  # while it is off, no segment is full
        for corner in corners[name]:  # a corner at a limit has only one side
            at = tables[name][0, corner]
            block.past[name, corner, t].bounds = int(low >= at), int(low >= at or high > at)
        ends = [0, *corners[name], len(segments[name])]
        for (start, corner), (_, end) in pairwise(pairwise(ends)):
            for k in range(start + 1, corner + 1):
                block.order.add(block.share[name, k, t] >= block.past[name, corner, t])
            for k in range(corner + 1, end + 1):
                far = is_far(system, tables[name][0, k] - tables[name][0, k - 1], argument is model.power)
                block.order.add(
                    at_most(block.share[name, k, t], 0.0, block.past[name, corner, t], np.inf if far else 1)
                )
    return block


def _corners(table: Array, needs_binary: Any) -> list[int]:
    """The segments, counted from 1, at whose end a binary stands."""
    slopes = np.diff(table[1]) / np.diff(table[0])
    bends = np.diff(slopes)
    bends[np.abs(bends) <= _STRAIGHT * np.abs(slopes).max(initial=0.0)] = 0.0
    return (np.flatnonzero(needs_binary(bends)) + 1).tolist()
