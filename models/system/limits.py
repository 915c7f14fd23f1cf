"""The limits of outputs and discharges by period: a unit's own, within the ends of its table, and zero in an outage."""

from typing import NamedTuple

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.wind import Wind
from hydrothermal.models.arrays import Array, by_period, coefficients, column, polynomial


class Limits(NamedTuple):
    p_min: Array
    p_max: Array
    q_min: Array
    q_max: Array


def wind_power(farm: Wind) -> Array:
    if farm.power is not None:
        return np.array(farm.power)
    speed = np.array(farm.speed or 0.0)
    share = np.clip(polynomial(coefficients([farm.curve])[:, 0, 0], speed), 0.0, 1.0)
    share = np.where(speed >= farm.rated_speed, 1.0, share)
    return farm.rating * np.where((speed >= farm.cut_in) & (speed < farm.cut_out), share, 0.0)


def _within_table(low: Array, high: Array, points: tuple[tuple[float, float], ...]) -> None:
    if points:
        first, last = points[0][0], points[-1][0]
        low[:], high[:] = np.clip(low, first, last), np.clip(high, first, last)


def outputs(case: Case, kinds: dict[str, slice], available: Array) -> tuple[Array, Array]:
    low, high = (by_period(case.plants, *key) * np.ones(case.periods) for key in (("p_min", 0.0), ("p_max",)))
    low[kinds["reservoir"]] = np.maximum(low[kinds["reservoir"]], 0.0)
    for row, unit in enumerate(case.thermal):
        _within_table(low[row], high[row], unit.cost_points)
    for row, farm in enumerate(case.wind, kinds["wind"].start):
        high[row] = wind_power(farm)
        low[row] = 0.0 if farm.curtailable else high[row]
    if case.pump:
        consumption = column(case.pump, "consumption")
        low[kinds["pump"]] = 0.0 - consumption * np.where(consumption > 0, by_period(case.pump, "q_max"), 0.0)
        high[kinds["pump"]] = 0.0
    for kind, taken, given in (("storage", "charge_max", "discharge_max"), ("market", "sell_max", "buy_max")):
        if units := getattr(case, kind):
            low[kinds[kind]], high[kinds[kind]] = 0.0 - by_period(units, taken), by_period(units, given)
    low[~available] = high[~available] = 0.0
    return low, high


def discharges(case: Case, available: Array) -> tuple[Array, Array]:
    """Columns, unless they change by period. `available` is the reservoirs'."""
    sides = np.broadcast_arrays(by_period(case.reservoir, "q_min"), by_period(case.reservoir, "q_max"))
    low, high = (side.copy() for side in sides)
    for row, plant in enumerate(case.reservoir):
        _within_table(low[row], high[row], plant.power_points)
    return (low, high) if available.all() else (np.where(available, low, 0.0), np.where(available, high, 0.0))
