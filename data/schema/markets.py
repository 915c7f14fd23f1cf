"""Power that is bought and sold at given prices."""

from collections.abc import Iterator

from hydrothermal.data.schema.network import Placed
from hydrothermal.data.schema.outages import Repairable
from hydrothermal.data.schema.raw import Finding, Raw, by_period, each_unit, label
from hydrothermal.data.schema.values import Name, Number, OneOrList, Part, UpperLimits, field


class _Market(Part):
    name: Name = field("Unique among all units")
    price: OneOrList[Number] = field("For buying and for selling, a series", "money/MWh")
    buy_max: UpperLimits = field("Maximum purchase, a series; by default no limit", "MW", None)
    sell_max: UpperLimits = field("Maximum sale, a series; by default no limit", "MW", None)


class Market(Placed, Repairable, _Market):
    """A market. Its `power` is bought minus sold, and adds price × energy to `cost`."""


def check(raw: Raw) -> Iterator[Finding]:
    """Report unlimited buying in one market with unlimited selling at a higher price, which is unbounded."""
    cheapest: dict[int, tuple[float, str]] = {}
    markets, periods = list(each_unit(raw, "market")), range(len(raw.get("demand") or ()))

    def unlimited_prices(market: Raw, key: str) -> Iterator[tuple[int, float]]:
        given = by_period(list(periods), market.get("price"), market.get(key, "inf"), market.get("outage"))
        if market.get(key, 0) is not None:
            yield from (
                (t, price) for t, _, price, most, out in given if most is None and not out and price is not None
            )

    for _, market in markets if len(markets) > 1 else ():
        for t, price in unlimited_prices(market, "buy_max"):
            cheapest[t] = min(cheapest.get(t, (price, "\uffff")), (price, label(market.get("name"))))
    otherwise_limited = any(raw.get(key) for key in ("group", "losses", "caps")) or len(raw.get("bus") or ()) > 1
    for at, market in markets if cheapest and not otherwise_limited else ():
        for t, price in unlimited_prices(market, "sell_max"):
            if t in cheapest and cheapest[t][0] < price:
                yield (
                    (*at, "sell_max"),
                    f"in period {t + 1} any amount could be bought from {cheapest[t][1]!r} at {cheapest[t][0]:g} and "
                    f"sold here at {price:g}; give a sell_max here, or a buy_max there",
                )
                break
