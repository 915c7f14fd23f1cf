"""The commitment and the reserves of a result, as arrays. Plotly is not imported here."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.verifier import commitment, reserves
from hydrothermal.models.verifier.residual import floored
from hydrothermal.plots._binding import NEAR
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside


class Status(NamedTuple):
    """Flags by committed unit or turbine and period, and the cost of each unit's starts and stops."""

    names: list[str]
    on: Array
    outage: Array
    starts: Array
    costs: Array


class Product(NamedTuple):
    """A reserve product by period. `headroom` is what its units could deliver, ignoring other products."""

    name: str
    direction: str
    required: Array
    held: Array
    headroom: Array
    price: Array | None
    binds: Array


def status(result: Result) -> Status:
    """Return the commitment of a result that has a schedule, and committed units or turbines."""
    system, state = inside(result).system, inside(result).verification
    assert state is not None
    rows, (was, _) = list(system.commitment.units), commitment.history(state)
    names, on = [*(system.names[row] for row in rows), *system.turbines.names], was[:, 1:]
    outage = np.r_[~system.available[rows], state.reading.turbine_outage]
    return Status(names, on, outage, on & ~was[:, :-1], commitment.switching_costs(state).sum(axis=1))


def products(result: Result) -> list[Product]:
    """Return the reserve products. One binds where it has a price, or its units have no spare headroom.

    That the requirement is met with equality does not show that it binds.
    """
    state, prices, found = inside(result).verification, inside(result).values("reserve_price"), []
    assert state is not None
    system, schedule = inside(result).system, state.schedule
    noise = NEAR * np.abs(np.nan_to_num(inside(result).outcome.slopes.get("price", 0.0))).max()
    for index, product in enumerate(result.case.reserve):
        holders, required = (
            system.holdings[0] == index,
            by_period([product], "requirement")[0] * np.ones(system.periods),
        )
        headroom = reserves.headroom(state, product.direction)[system.holdings[1][holders]].sum(0)
        price, binds = None, headroom - required <= NEAR * floored(required, system.scale.peak)
        if prices is not None:
            price = np.where(np.abs(prices[index]) <= noise, 0.0, prices[index])
            binds |= price != 0  # NaN too: no more can be held
        held = schedule.reserve[holders].sum(axis=0)
        found.append(Product(product.name, product.direction, required, held, headroom, price, binds & (required > 0)))
    return found
