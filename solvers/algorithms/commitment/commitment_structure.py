"""Where a model's commitment stands in its program, for the search and for the prices."""

from itertools import product
from typing import Any

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.system.objectives import thermal_rate
from hydrothermal.solvers.algorithms.commitment.search import Structure
from hydrothermal.solvers.program.matrix_form import Linear
from hydrothermal.solvers.program.translation import Translation

FIXED = "with the commitment fixed"
_FEW_RESERVOIRS = 10
_AHEAD = 2.0
"""Hours."""


def columns(system: System, model: Any, translation: Translation) -> Array:
    """Of every `on`, `start` and `stop`."""
    found = [
        translation.columns_of(model.component(name)) for name in ("on", "start", "stop") if system.commitment.units
    ]
    return np.setdiff1d(np.concatenate([np.zeros(0, int), *found]), -1)


def structure(system: System, model: Any, translation: Translation, balance: Array) -> Structure | None:
    """Each period's balance and upward reserves, less the units' ceilings, say that enough capacity must be on."""
    if not system.commitment.units or (on := translation.columns_of(model.on).reshape(-1, system.periods)).min() < 0:
        return None
    names, periods = list(model.committed_units), range(1, system.periods + 1)

    def rows(component: str, keys: list[Any], *more: Any) -> Array:
        entries = ((*np.atleast_1d(np.array(key, object)), t, *more) for key, t in product(keys, periods))
        return translation.rows_at(model.component(component) if keys else None, entries).reshape(-1, system.periods)

    upward = [one.name for one in system.case.reserve if one.direction == "up"]
    others = [(name, "up") for name in system.names if name not in model.switched_units] if upward else []
    at_least, at_most = (
        np.r_[balance, rows("requirement", upward)],
        np.r_[rows("output_ceiling", names, 1), rows("reserve_room", others)],
    )
    table, signs = np.r_[at_least, at_most], np.repeat([1.0, -1.0], [len(at_least), len(at_most)])
    program = translation.program
    which, t = np.nonzero(
        (table >= 0) & program.rows.is_linear[table] & ((balance >= 0) & program.rows.is_linear[balance]).all(axis=0)
    )
    weights = signs[which] * translation.row_scale[table[which, t]] / system.scale.peak
    usable = np.isfinite(np.where(weights > 0, program.row_low[table[which, t]], program.row_high[table[which, t]]))
    sums = Linear(np.unique(t[usable], return_inverse=True)[1], table[which, t][usable], weights[usable])
    shared = [
        translation.rows_of(model.component(name))
        for name in ("requirement", "group_limit", "cap")
        if name in model.built_in
    ]
    return Structure(
        on,
        sums,
        np.concatenate([*balance, *shared]),
        on[[name in model.fast_units for name in names], 0],
        coupled=len(system.case.reservoir) > _FEW_RESERVOIRS or "island_balance" in model.built_in,
        guess=lambda: _by_merit(system),
    )


def _by_merit(system: System) -> Array:
    """In the order of their cost at full output: on where the load needs them, and off where it is far from them.

    A unit is left free for as long as its state before the horizon, or its minimum times, might keep it on.
    """
    thermal, begins = system.thermal, np.cumsum(system.hours) - system.hours
    most = np.minimum(system.p_max[thermal].max(axis=1), system.scale.peak)
    cost = thermal_rate(system, "cost", most[:, None])[:, 0] / np.maximum(most, 1e-9 * system.scale.peak)
    before, order = np.zeros(len(system.names)), np.argsort(cost)
    before[order] = np.cumsum(most[order])
    load = system.demand - np.minimum(system.p_max[thermal.stop :], system.scale.peak).sum(axis=0)
    required = sum(np.max(one.requirement) for one in system.case.reserve)
    guess, apart = np.full((len(system.commitment.units), system.periods), np.nan), begins[:, None] - begins
    for own, (row, commitment) in zip(guess, system.commitment.units.items()):
        if row >= thermal.stop:
            continue
        unit, was_on = system.case.thermal[row], commitment.initial_hours > 0
        wanted = (before[row] - most[row] < 1.1 * load + required + 0.05 * system.scale.peak) | np.array(unit.must_run)
        free = ((apart > -_AHEAD) & (apart < commitment.min_up + _AHEAD)) @ wanted
        if was_on:
            falling = (unit.p_initial or 0.0) / max(unit.ramp_down or np.inf, 1e-9)
            free |= begins <= max(commitment.min_up - commitment.initial_hours, falling) + _AHEAD
        free |= (np.cumsum(free) > 0) & (((apart <= 0) & (apart > -commitment.min_down - _AHEAD)) @ free)
        able = was_on or begins >= commitment.min_down + commitment.initial_hours
        own[~free], own[(before[row] < 0.85 * load) & able] = 0.0, 1.0
    return guess


def switches_of_outputs(system: System, model: Any, translation: Translation) -> tuple[Array, Array]:
    """By column: the `on` of a committed unit's output or −1, and an output's period or else a number of its own."""
    count = len(translation.program.low)
    switch, kind = np.full(count, -1), -1 - np.arange(count)
    power = translation.columns_of(model.power).reshape(-1, system.periods)
    if power.min() >= 0:
        kind[power] = np.arange(system.periods)
        if system.commitment.units:
            switch[power[list(system.commitment.units)]] = translation.columns_of(model.on).reshape(-1, system.periods)
    return switch, kind
