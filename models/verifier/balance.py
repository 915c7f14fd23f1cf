"""Each unit's output within its limits, and the balance with the demand."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.data.schema.wind import Wind
from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, above, below, floored
from hydrothermal.models.verifier.state import State


def _wind(farm: Wind) -> Array:
    if farm.curve is None:
        return np.array(farm.power)
    speed, curve = np.array(farm.speed), farm.curve
    partial = np.clip(np.polyval([curve.quadratic, curve.linear, curve.constant], speed), 0.0, 1.0)
    conditions = [speed >= farm.cut_out, speed >= farm.rated_speed, speed >= farm.cut_in]
    return farm.rating * np.select(conditions, [0.0, 1.0, partial], 0.0)


@once
def _limits(reading: Reading) -> tuple[Array, Array]:
    """Return the output limits while a unit runs. A pump has none, because its power follows from its flow."""
    case, rows = reading.case, reading.rows
    low, high = np.full(reading.outage.shape, -np.inf), np.full(reading.outage.shape, np.inf)
    for kind in ("thermal", "hydro", "reservoir", "renewable"):
        if units := getattr(case, kind):
            low[rows[kind]], high[rows[kind]] = by_period(units, "p_min"), by_period(units, "p_max")
    low[rows["reservoir"]] = np.maximum(low[rows["reservoir"]], 0.0)
    for row, unit in enumerate(case.thermal):
        if unit.cost_points:
            ends = unit.cost_points[0][0], unit.cost_points[-1][0]
            low[row], high[row] = np.clip(low[row], *ends), np.clip(high[row], *ends)
    for row, farm in enumerate(case.wind, rows["wind"].start):
        high[row] = _wind(farm)
        low[row] = high[row] * (not farm.curtailable)
    for kind, taken, given in (("storage", "charge_max", "discharge_max"), ("market", "sell_max", "buy_max")):
        if units := getattr(case, kind):
            low[rows[kind]], high[rows[kind]] = 0.0 - by_period(units, taken), by_period(units, given)
    return low, high


def output_limits(state: State) -> tuple[Array, Array]:
    """Return the output limits by unit and period. Both are zero while a unit does not run."""
    low, high = _limits(state.reading)
    return state.while_running(low), state.while_running(high)


def residuals(state: State) -> Iterator[Residual]:
    reading, power, scale = state.reading, state.schedule.power, state.power_scale
    if not reading.case.bus:
        surplus = power.sum(axis=-2) + state.derived["deficit"] - state.derived["loss"] - reading.demand
        yield Residual("balance", [None], surplus[..., None, :], floored(reading.demand, scale), "MW")
    yield from state.idle_residuals(reading.names, power, slice(None), scale, "MW")
    power, (low, high) = state.while_running(power), output_limits(state)
    for rows, least, most in (
        (slice(0, reading.rows["pump"].start), "p_min", "p_max"),
        (reading.rows["storage"], "charge_max", "discharge_max"),
        (reading.rows["market"], "sell_max", "buy_max"),
    ):
        if names := reading.names[rows]:
            short = below(least, names, power[..., rows, :], low[rows], scale, "MW")
            yield short if least == "p_min" else short._replace(direction=1.0)
            yield above(most, names, power[..., rows, :], high[rows], scale, "MW")
