"""Locate the commitment among a program's columns and rows, for the search and for the prices."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.commitment import priority_list
from hydrothermal.solvers.program.matrix_form import Linear
from hydrothermal.solvers.program.translation import Translation

FIXED = "with the commitment fixed"
"""The value of `details["prices"]` for a commitment."""
_FEW_RESERVOIRS = 10
"""With more reservoirs, the dispatch for a fixed commitment is a hard LP, as on a large grid."""


class Structure(NamedTuple):
    """What the commitment search needs to know about a program's columns and rows."""

    on: Array
    """The on/off columns, by unit and period."""
    sums: Linear
    """The weights of the linear combinations of rows that give each period's capacity row, a knapsack in `on`."""
    shared: Array
    """The rows that couple the units: balances, reserve requirements, group limits and caps."""
    aggregable: Array
    """One column of each unit that may be aggregated. Its ramps cannot bind, so disaggregation usually succeeds."""
    hard_dispatch: bool
    """Whether the LP is hard even for a fixed commitment: there are many reservoirs, or lazy line limits.

    Aggregation is then skipped, since disaggregation would have to solve that LP from scratch. Sifting is skipped too.
    """
    guess: Callable[[], Array]
    """Computes `priority_list.guess`."""


def columns(system: System, model: Model, translation: Translation) -> Array:
    """Return the columns of every `on`, `start` and `stop` variable."""
    found = [
        translation.columns_of(model.component(name)) for name in ("on", "start", "stop") if system.commitment.units
    ]
    return np.setdiff1d(np.concatenate([np.zeros(0, int), *found]), -1)


def structure(system: System, model: Model, translation: Translation, balance: Array) -> Structure | None:
    """Return the commitment's structure, or None if there is no commitment or an `on` variable has no column.

    A period's capacity row is its balance plus its upward reserve requirements, minus the units' output limits. It says
    that the committed capacity covers demand and reserve.
    """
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
        hard_dispatch=len(system.case.reservoir) > _FEW_RESERVOIRS or "island_balance" in model.built_in,
        guess=lambda: priority_list.guess(system),
    )


def perspective_columns(system: System, model: Model, translation: Translation) -> tuple[Array, Array]:
    """Return two arrays by column, for the perspective cuts of `outer_approximation`.

    The first holds the `on` column of a committed unit's output, and −1 elsewhere. The second groups the columns that
    may share tangents: it holds the period of an output, and a unique number elsewhere.
    """
    count = len(translation.program.low)
    switch, group = np.full(count, -1), -1 - np.arange(count)
    power = translation.columns_of(model.power).reshape(-1, system.periods)
    if power.min() >= 0:
        group[power] = np.arange(system.periods)
        if system.commitment.units:
            switch[power[list(system.commitment.units)]] = translation.columns_of(model.on).reshape(-1, system.periods)
    return switch, group
