"""What is paid for power that is bought, less what is earned by selling."""

from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.verifier.state import State


def market_costs(state: State) -> Array:
    """Return the cost of trade by market and period."""
    return state.power_of("market") * by_period(state.reading.case.market, "price") * state.reading.hours
