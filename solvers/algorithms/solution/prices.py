"""Prices and water values: the one-sided slopes of an optimum in the right-hand sides of the model's rows."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.certificates import kkt
from hydrothermal.solvers.certificates.kkt import Slopes
from hydrothermal.solvers.program.matrix_form import Point, Program
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.user_changes import UserChanges

_KINKED = "absent, as an abs() of yours is at its kink; write it as the sum of two variables that are not negative"
_AMBIGUOUS = "some are multipliers, which lie between the slopes to the two sides where those differ"
_SECONDS_ON_A_GRID = 4.0

ByBus = Callable[[Slopes], Array]
"""For a lean model: the program's rise per MW, by bus and period."""


def priced(
    added: UserChanges, outcome: Outcome, program: Program, optimum: Point, by_bus: ByBus | None = None
) -> Outcome:
    """`program` has the model's rows, and perhaps more."""
    if kkt.on_a_kink(program, optimum.x):
        return replace(outcome, details={**outcome.details, "prices": _KINKED})
    if not optimum.converged:
        return outcome
    system, model, translation, details = added.system, added.model, added.translation, dict(outcome.details)
    case, periods, scale = system.case, range(1, system.periods + 1), translation.objective_scale
    slopes = Slopes(program, optimum, _SECONDS_ON_A_GRID if system.grid else np.inf)

    def rises(component: str, keys: list[Any]) -> Array:
        rows = translation.rows_at(model.component(component) if keys else None, keys)
        return _rises(slopes, rows, 1 / np.append(translation.row_scale, 1.0)[rows]) * scale

    if by_bus:
        served = by_bus(slopes)
    elif system.grid:
        served = rises("bus_balance", list(product(system.grid.names, periods))).reshape(-1, system.periods) / scale
    else:
        served = _rises(slopes, added.balance_rows, added.balance_factors)[None]
    if case.deficit_cost is not None:
        served = np.fmin(served, _shedding(added, slopes))
    price = served * scale / system.hours + 0.0
    fixed_head = np.repeat(rises("water_use", system.names[system.hydro]), system.periods)
    stored = rises("water_balance", list(product(system.names[system.reservoir], periods)))
    found = {"price": price[0], "water_value": 0.0 - np.r_[fixed_head, stored].reshape(-1, system.periods)}
    if system.grid:
        found |= {"bus_price": price, "price": _mean_price(price, system.grid.demand)}
    if case.reserve:
        held = rises("requirement", list(product([reserve.name for reserve in case.reserve], periods)))
        found["reserve_price"] = held.reshape(-1, system.periods) / system.hours + 0.0
    if released := [plant.name for plant in case.reservoir if plant.water is not None]:
        details["release_value"] = _falls(released, rises("turbine_water", released))
    caps = _falls(list(case.caps), rises("cap", list(case.caps)))
    if slopes.gave_up:
        details["prices"] = _AMBIGUOUS
    return replace(outcome, slopes=found, cap_price=caps or None, details=details)


def _mean_price(price: Array, demand: Array) -> Array:
    """By period, weighted by the positive demands. Where there is none, all buses with a price weigh the same."""
    weights = np.where((demand > 0).any(axis=0), demand.clip(min=0.0), ~np.isnan(price))
    with np.errstate(invalid="ignore"):
        mean = np.where(weights > 0, price * weights, 0.0).sum(axis=0) / weights.sum(axis=0)
    return np.clip(mean, np.fmin.reduce(price), np.fmax.reduce(price))  # rounding may leave it just outside


def _falls(names: list[str], rises: Array) -> dict[str, float | None]:
    return {name: None if np.isnan(rise) else 0.0 - rise for name, rise in zip(names, rises.tolist())}


def _rises(slopes: Slopes, rows: Array, moves: Array) -> Array:
    """Per unit of a quantity that moves each row's sides by `moves`. NaN for a row that is not there."""
    known, found = np.flatnonzero((rows >= 0) & (moves != 0)), np.full(len(rows), np.nan)
    found[known] = slopes.of_rows(rows[known], np.sign(moves[known]))
    return found * np.abs(moves)


def _shedding(added: UserChanges, slopes: Slopes) -> Array:
    """More demand may all go unserved, since the deficit's bound moves with it. By bus, or in one row."""
    system, model, translation, program = added.system, added.model, added.translation, slopes.program
    multipliers = np.zeros(len(program.rows))
    if "cost" in system.case.caps and (row := translation.rows_at(model.component("cap"), ["cost"])) >= 0:
        multipliers[row] = slopes.of_rows(row, -np.ones(1))  # it would use up the cap too
    variable = model.bus_deficit if system.grid else model.deficit
    columns = translation.columns_of(variable).reshape(-1, system.periods)
    dear = program.slope(slopes.point.x, multipliers)[columns] / translation.sizes[columns]
    if system.grid:
        weight = (
            system.weights.get("cost", 0.0)
            * system.hours
            * np.array(system.case.deficit_cost)
            / translation.objective_scale
        )
        return np.where(system.grid.demand >= 0, dear[0] if len(dear) else weight, np.nan)
    as_built = [one.ub == demand and not one.fixed for one, demand in zip(variable.values(), system.demand)]
    return np.where((columns >= 0) & as_built, dear, np.nan)
