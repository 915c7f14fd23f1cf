"""What is paid for power that is bought, less what is earned by selling."""

from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.referee.common import State


def market_costs(state: State) -> Array:
    system = state.system
    return (state.schedule.power[..., system.market, :] * by_period(system.case.market, "price")) @ system.hours
