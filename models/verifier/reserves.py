"""Each reserve against its requirement, and what each unit holds against its headroom."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.data.schema.quantities import HOLDING, owners
from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.verifier import commitment, production, pumps, ramps
from hydrothermal.models.verifier.balance import output_limits
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, below, floored
from hydrothermal.models.verifier.state import State


@once
def holders(reading: Reading) -> tuple[Array, Array]:
    """For each row of a schedule's `reserve`, its product and its unit."""
    named = [product.units or reading.names_of("thermal") for product in reading.case.reserve]
    units = np.array([reading.row[name] for names in named for name in names], dtype=int)
    return np.repeat(np.arange(len(named)), [len(names) for names in named]), units


def headroom(state: State, direction: str) -> Array:
    """Return, by unit and period of a single schedule, how far the output could move in that direction."""
    reading, power, up = state.reading, state.schedule.power, direction == "up"
    sign, reservoirs = (1.0 if up else -1.0), reading.rows["reservoir"]
    margin = sign * (output_limits(state)[up] - power)
    if reading.case.reservoir:
        margin[reservoirs] = np.minimum(
            margin[reservoirs], sign * (production.output_range(state)[up] - power[reservoirs])
        )
    rise, holds = ramps.changes(state)
    margin = np.minimum(margin, np.where(holds, getattr(ramps.ramp_limits(reading), direction) - sign * rise, np.inf))
    if up:
        for _, limit in commitment.ceilings(state) if reading.committed else ():
            margin[reading.committed] = np.minimum(margin[reading.committed], limit - power[reading.committed])
        margin[pumps.blocked_plants(state)] = 0.0
    return state.while_running(np.maximum(margin, 0.0))


def held(reading: Reading, reserve: Array, direction: str) -> Array:
    """Return the reserve by unit and period, summed over the products of that direction."""
    products, units = holders(reading)
    chosen = np.array([product.direction == direction for product in reading.case.reserve], dtype=bool)[products]
    total = np.zeros(reading.outage.shape)
    np.add.at(total, units[chosen], reserve[chosen])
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
        size = floored(np.abs(schedule.power) + np.minimum(np.abs(amount), limit), scale)
        excess = np.maximum(amount - limit, 0.0)
        yield Residual(f"reserve_{direction}", reading.names, excess, size, "MW", direction=None)
