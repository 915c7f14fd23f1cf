"""Each unit's output within its limits, and the balance with the demand."""

from collections.abc import Iterator

from hydrothermal.models.referee.common import Residual, State, above, below, judged


def residuals(state: State) -> Iterator[Residual]:
    system, power = state.system, state.schedule.power
    surplus = power.sum(axis=-2) - state.loss - system.demand
    yield Residual("balance", [None], surplus[..., None, :], judged(system.demand, system.peak), "MW")
    yield below("p_min", system.names, power, system.p_min, system.peak, "MW")
    yield above("p_max", system.names, power, system.p_max, system.peak, "MW")
