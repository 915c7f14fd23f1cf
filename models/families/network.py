"""The DC power flow, as in Stott, Jardim and Alsaç, "DC power flow revisited".

The whole model has an angle and a balance for each bus. The lean one has a balance for each island, and no branch at
all: whoever solves it adds the limits that are found broken. A line that is out has a flow of zero and no other
row, so the islands may differ by period.
"""

from itertools import compress
from typing import Any

import numpy as np
import pyomo.core as pyo

from hydrothermal.models.arrays import Array
from hydrothermal.models.families.common import Model, Terms, add_rows, add_variable, between, linear
from hydrothermal.models.system import System
from hydrothermal.models.system.network import Grid, Lines


def _add_flows(model: Model, system: System, kinds: list[Lines]) -> None:
    model.lines = pyo.Set(initialize=[name for lines in kinds for name in lines.names])
    low, high = (
        np.vstack([getattr(lines, side) * np.ones(system.periods) for lines in kinds]) for side in ("low", "high")
    )
    size = np.clip(np.maximum(high, -low).max(axis=1), 1e-3 * system.scale.peak, system.scale.peak)
    add_variable(
        model, "flow", model.lines, "From source to target, MW", low=low, high=high, start=np.zeros(1), size=size
    )


def _add_deficits(model: Model, system: System, grid: Grid, buses: Array) -> None:
    model.shedding_buses = pyo.Set(initialize=[grid.names[bus] for bus in buses])
    zero, most = np.zeros(1), grid.demand[buses].clip(min=0.0)
    size = np.maximum(most.max(axis=1), 1e-3 * system.scale.peak)
    add_variable(
        model, "bus_deficit", model.shedding_buses, "Not served, MW", low=zero, high=most, start=zero, size=size
    )


def _entering(
    model: Model, system: System, grid: Grid, kinds: list[Lines], node: Array, periods: Array
) -> dict[tuple[int, int], Terms]:
    """By node, from 0, and period, from 1: all that enters it. `node` is each bus's, and `periods` count from 0."""
    members: list[list[tuple[float, Any, str]]] = [[] for _ in range(node.max() + 1)]
    for name, bus in zip(system.names, grid.unit_bus):
        members[node[bus]].append((1.0, model.power, name))
    for bus, name in enumerate(grid.names):
        if name in model.shedding_buses:
            members[node[bus]].append((1.0, model.bus_deficit, name))
    for lines in kinds:
        for name, source, target in zip(lines.names, node[lines.source], node[lines.target]):
            members[source].append((-1.0, model.flow, name))
            members[target].append((1.0, model.flow, name))
    numbers = (periods + 1).tolist()
    return {
        (place, t): [(sign, variable[name, t]) for sign, variable, name in own]
        for place, own in enumerate(members)
        for t in numbers
    }


def add_islands(model: Model, system: System, grid: Grid) -> None:
    """Every period has as many rows as the one with most islands. The rows that it does not need are empty."""
    _add_flows(model, system, [grid.links])
    _add_deficits(model, system, grid, grid.shedding)
    demand = np.zeros((max(len(topology.references) for topology in grid.topologies), system.periods))
    entering: dict[tuple[int, int], Terms] = {}
    for periods, _, island, _ in grid.topologies:
        np.add.at(demand, np.ix_(island, periods), grid.demand[:, periods])
        entering |= _entering(model, system, grid, [grid.links], island, periods)
    rows = {
        (island + 1, t): linear(entering.get((island, t), ())) == load
        for island, loads in enumerate(demand.tolist())
        for t, load in enumerate(loads, 1)
    }
    add_rows(model, "island_balance", rows)


def add_network(model: Model, system: System, grid: Grid) -> None:
    model.buses = pyo.Set(initialize=grid.names)
    demand = {(name, t): load for name, row in zip(grid.names, grid.demand.tolist()) for t, load in enumerate(row, 1)}
    model.bus_demand = pyo.Param(model.buses, model.periods, initialize=demand, mutable=True, within=pyo.Reals)
    _add_flows(model, system, [grid.branches, grid.links])
    # Every bus has a deficit, since any may be given a demand later.
    _add_deficits(model, system, grid, np.arange(len(grid.names) * (system.case.deficit_cost is not None)))
    for key, entry in model.bus_deficit.items():
        entry.setub((model.bus_demand[key] + abs(model.bus_demand[key])) / 2)
    buses, periods = np.arange(len(grid.names)), np.arange(system.periods)
    rows = {
        (grid.names[bus], t): linear(terms) == model.bus_demand[grid.names[bus], t]
        for (bus, t), terms in _entering(model, system, grid, [grid.branches, grid.links], buses, periods).items()
    }
    add_rows(model, "bus_balance", rows)
    _add_angles(model, system, grid)


def _add_angles(model: Model, system: System, grid: Grid) -> None:
    free = np.full(grid.demand.shape, np.inf)
    for topology in grid.topologies:
        free[np.ix_(topology.references, topology.periods)] = 0.0
    sizes = [1 / model.scaling_factor[model.flow[name, 1]] for name in grid.branches.names]
    size = np.full(len(free), np.median(sizes / np.abs(grid.susceptance[:, 0])) if sizes else 1.0)
    add_variable(model, "angle", model.buses, "Radians", low=0.0 - free, high=free, start=np.zeros(1), size=size)
    flows, limits = {}, {}
    by_line = np.c_[grid.susceptance, grid.shift, grid.angle_min, grid.angle_max].tolist()
    in_service = np.broadcast_to(~grid.branches.out, (len(by_line), system.periods)).tolist()
    for name, source, target, (weight, shift, least, most), own in zip(*grid.branches[:3], by_line, in_service):
        for t in compress(model.periods, own):
            ends = model.angle[grid.names[source], t], model.angle[grid.names[target], t]
            flows[name, t] = linear([(1.0, model.flow[name, t]), *zip((-weight, weight), ends)]) == -weight * shift
            if np.isfinite([least, most]).any():
                limits[name, t] = between(least - shift, model.flow[name, t] / weight, most - shift)
    add_rows(model, "line_flow", flows)
    add_rows(model, "angle_limit", limits)
