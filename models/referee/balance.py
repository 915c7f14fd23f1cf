"""Each unit's output within its limits, and the balance with the demand."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.referee.common import Residual, State, above, below, judged


def residuals(state: State) -> Iterator[Residual]:
    system, power = state.system, state.schedule.power
    surplus = power.sum(axis=-2) + state.derived["deficit"] - state.loss - system.demand
    if system.grid is None:
        yield Residual("balance", [None], surplus[..., None, :], judged(system.demand, system.peak), "MW")
    if not system.available.all():
        out = np.where(system.available, 0.0, power)
        yield Residual("outage", system.names, out, judged(0 * out, system.peak), "MW", direction=None)
        power = power - out
    for rows, least, most in (
        (slice(0, system.pump.start), "p_min", "p_max"),
        (system.storage, "charge_max", "discharge_max"),
        (system.market, "sell_max", "buy_max"),
    )[: 3 if system.operated else 1]:
        names, own = system.names[rows], power[..., rows, :]
        short = below(least, names, own, system.p_min[rows], system.peak, "MW")
        yield short if least == "p_min" else short._replace(direction=1.0)
        yield above(most, names, own, system.p_max[rows], system.peak, "MW")
