"""Markets and renewables."""

import pytest
from by_hand import linear, optimum, refused, violations_of
from support import thermal

import hydrothermal as ht


def test_a_producer_sells_until_its_marginal_cost_meets_the_price():
    case = {"demand": [0, 0], "thermal": [thermal()], "market": [{"name": "M", "price": [12, 8]}]}
    result = optimum(case, 1100 - 1200)
    assert result.power["M"].tolist() == pytest.approx([-100, 0], abs=1e-5)
    assert result.price.tolist() == pytest.approx([12, 8])
    assert result.cost_parts == pytest.approx({"T": 1100, "M": -1200}, abs=1e-3)


def test_a_renewable_gives_way_to_a_negative_price_down_to_its_least():
    market = {"name": "M", "price": [-5, 20], "buy_max": 90, "sell_max": 10}
    case = {"demand": [50, 50], "market": [market], "renewable": [{"name": "Sun", "p_min": 8, "p_max": 70}]}
    assert optimum(case, -5 * 42 - 200).price.tolist() == pytest.approx([-5, 0])
    assert violations_of(case, {"power:Sun": [8, 70]}) == {("sell_max", "M", 2, 10)}


def test_unbounded_profit_is_named():
    markets = [{"name": "M", "price": 5}, {"name": "N", "price": [5, 6]}]
    refused({"demand": [0, 0], "market": markets}, "in period 2 any amount could be bought from 'M' at 5")
    for method in ("auto", "ipopt", "global"):
        result = ht.solve({"demand": [0], "market": markets[:1], "thermal": [linear("A", 1)]}, method)
        assert result.status == "unsolved" and "falls without end" in result.message
