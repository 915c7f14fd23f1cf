"""Trade at given prices: Σ price(t)·h(t)·P(t), where P is bought minus sold."""

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.arrays import by_period
from hydrothermal.models.families.common import linear
from hydrothermal.models.system import System


def market_cost(model: Model, system: System) -> Expression:
    prices = zip(system.names[system.market], (by_period(system.case.market, "price") * system.hours).tolist())
    return linear((price, model.power[name, t]) for name, row in prices for t, price in enumerate(row, 1))
