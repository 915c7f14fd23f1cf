"""Each reserve against its requirement, and what each unit holds against its headroom."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.data.schema.quantities import HOLDING, owners
from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.verifier import commitment, production, pumps, ramps, turbines
from hydrothermal.models.verifier.balance import output_limits
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, below, floored
from hydrothermal.models.verifier.state import State


@once
def holders(reading: Reading) -> tuple[Array, Array]:
    """For each row of a schedule's `reserve`, its product and its unit."""
    rows = [reading.rows_of(product.units or reading.names_of("thermal")) for product in reading.case.reserve]
    return np.repeat(np.arange(len(rows)), list(map(len, rows))), np.array([row for own in rows for row in own], int)


def headroom(state: State, direction: str) -> Array:
    """Return how far each unit's output, and then each turbine's, could move in that direction in a single schedule."""
    reading, power, up = state.reading, state.schedule.power, direction == "up"
    sign, reservoirs, count = (1.0 if up else -1.0), reading.rows["reservoir"], len(reading.names)
    margin = sign * (output_limits(state)[up] - power)
    rise, holds = ramps.changes(state)
    margin = np.minimum(margin, np.where(holds, getattr(ramps.ramp_limits(reading), direction) - sign * rise, np.inf))
    margin = state.while_running(margin)
    if reading.turbines:
        margin = np.r_[margin, turbines.headroom(state, direction)]
    if up:
        rows = commitment.switched_rows(reading)
        for _, limit in commitment.ceilings(state) if rows else ():
            margin[rows] = np.minimum(margin[rows], limit - state.all_outputs[rows])
        margin[:count][blocked := pumps.blocked_plants(state)] = 0.0
        margin[count:][blocked[reservoirs][reading.turbine_plant]] = 0.0
    margin = np.maximum(margin, 0.0)
    if reading.case.reservoir:
        by_formula = np.maximum(sign * (production.output_range(state)[up] - power[reservoirs]), 0.0)
        by_formula[reading.turbine_plant] = turbines.by_plant(reading, margin[count:])[reading.turbine_plant]
        margin[reservoirs] = np.minimum(margin[reservoirs], by_formula)
    return margin


def held(reading: Reading, reserve: Array, direction: str) -> Array:
    """Return the reserve by unit and period, summed over the products of that direction.

    The turbines follow the units. A plant's reserve includes that of its turbines.
    """
    products, units = holders(reading)
    chosen = np.array([product.direction == direction for product in reading.case.reserve], dtype=bool)[products]
    total = np.zeros((len(reading.names) + len(reading.turbines), reading.periods))
    np.add.at(total, units[chosen], reserve[chosen])
    total[reading.rows["reservoir"]] += turbines.by_plant(reading, total[len(reading.names) :])
    return total


def residuals(state: State) -> Iterator[Residual]:
    reading, schedule, products = state.reading, state.schedule, state.reading.case.reserve
    if not products:
        return
    total, scale = np.zeros((len(products), reading.periods)), state.power_scale
    np.add.at(total, holders(reading)[0], schedule.reserve)
    names, required = [product.name for product in products], by_period(products, "requirement")
    yield below("requirement", names, total, required, scale, "MW")
    negative = below("reserve", owners(reading.case, HOLDING), schedule.reserve, np.zeros(1), scale, "MW")
    yield negative._replace(direction=None)
    for direction in sorted({product.direction for product in products}):
        amount, limit = held(reading, schedule.reserve, direction), headroom(state, direction)
        size = floored(np.abs(state.all_outputs) + np.minimum(np.abs(amount), limit), scale)
        excess = np.maximum(amount - limit, 0.0)
        yield Residual(
            f"reserve_{direction}",
            [*reading.names, *(one.name for one in reading.turbines)],
            excess,
            size,
            "MW",
            direction=None,
        )
