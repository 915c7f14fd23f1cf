"""Piecewise-linear functions by the incremental model: equation 11 of Vielma, Ahmed and Nemhauser, "Mixed-integer
models for nonseparable piecewise-linear optimization".

The argument is the first point plus a share of each segment. A binary at a breakpoint lets later segments fill only
when the earlier ones are full. A cost needs a binary only where its slope falls, because minimisation fills the cheaper
segments first.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Block, Expression, Model, Variable
from hydrothermal.models.arrays import Array
from hydrothermal.models.families.common import at_most, linear, periods_in_service, running
from hydrothermal.models.system import System, scaling

_SLOPE_TOLERANCE = 1e-12
"""A change of slope below this share of the steepest slope is rounding error in collinear points, and gets no binary.
"""


def is_unbounded_segment(system: System, width: float, of_cost: bool) -> bool:
    """Return whether a segment is so wide that it stands for no limit. Such a width must not serve as a big-M."""
    return bool(width > scaling.FAR * (system.scale.peak if of_cost else system.scale.flow))


def add_cost_tables(model: Model, system: System) -> None:
    if tables := {system.names[i]: table for i, table in system.objectives.cost_tables.items()}:
        model.cost_table = _tables(model, system, tables, model.power, lambda slope_changes: slope_changes < 0)


def add_power_tables(model: Model, system: System) -> None:
    if tables := {system.case.reservoir[i].name: table for i, table in system.production.tables.items()}:
        model.power_table = block = _tables(
            model, system, tables, model.discharge, lambda slope_changes: slope_changes != 0
        )
        block.output = pyo.Constraint(block.on, rule=lambda b, name, t: model.power[name, t] == b.value[name, t])


def _tables(
    model: Model, system: System, tables: dict[str, Array], argument: Variable, needs_binary: Callable[[Array], Array]
) -> Block:
    """Return a block with `share` by unit, segment and period, `past` by unit, breakpoint and period, and `value`."""
    block = pyo.Block(concrete=True)
    block.on = pyo.Set(initialize=periods_in_service(system, tables), dimen=2)
    breakpoints = {name: _binary_breakpoints(table, needs_binary) for name, table in tables.items()}
    segments = {name: range(1, table.shape[1]) for name, table in tables.items()}
    block.share = pyo.Var([(name, k, t) for name, t in block.on for k in segments[name]], bounds=(0, 1), initialize=0)
    block.past = pyo.Var(
        [(name, k, t) for name, t in block.on for k in breakpoints[name]], within=pyo.Binary, initialize=0
    )

    def interpolated(axis: int, name: str, t: int) -> Expression:
        values = tables[name][axis]
        shares = (block.share[name, k, t] for k in segments[name])
        return linear(zip(np.diff(values).tolist(), shares)) + float(values[0]) * running(model, name, t)

    block.position = pyo.Constraint(block.on, rule=lambda _, name, t: argument[name, t] == interpolated(0, name, t))
    block.value = pyo.Expression(block.on, rule=lambda _, name, t: interpolated(1, name, t))
    block.order = pyo.ConstraintList()
    for name, t in block.on:
        low, high = argument[name, t].bounds
        low = -np.inf if name in model.switched_units else low  # while it is off, no segment is full
        for point in breakpoints[name]:  # the limits may exclude one side of a breakpoint
            at = tables[name][0, point]
            block.past[name, point, t].bounds = int(low >= at), int(low >= at or high > at)
        ends = [0, *breakpoints[name], len(segments[name])]
        for (start, point), (_, end) in pairwise(pairwise(ends)):
            for k in range(start + 1, point + 1):
                block.order.add(block.share[name, k, t] >= block.past[name, point, t])
            for k in range(point + 1, end + 1):
                unbounded = is_unbounded_segment(
                    system, tables[name][0, k] - tables[name][0, k - 1], argument is model.power
                )
                block.order.add(
                    at_most(block.share[name, k, t], 0.0, block.past[name, point, t], np.inf if unbounded else 1)
                )
    return block


def _binary_breakpoints(table: Array, needs_binary: Callable[[Array], Array]) -> list[int]:
    """Return the segments, counted from 1, whose right-hand breakpoint needs a binary."""
    slopes = np.diff(table[1]) / np.diff(table[0])
    slope_changes = np.diff(slopes)
    slope_changes[np.abs(slope_changes) <= _SLOPE_TOLERANCE * np.abs(slopes).max(initial=0.0)] = 0.0
    return (np.flatnonzero(needs_binary(slope_changes)) + 1).tolist()
