"""Pumps and canals."""

import pytest
from by_hand import optimum, refused, small_reservoir, violations_of

import hydrothermal as ht

PUMP = {"name": "P", "source": "L", "target": "U", "q_max": 10, "consumption": 2}


def scheme(prices, upper, **pump):
    reservoirs = [small_reservoir("U", v_initial=upper, downstream="L"), small_reservoir("L", q_max=0)]
    market = {"name": "M", "price": prices}
    return {"demand": [0] * len(prices), "market": [market], "reservoir": reservoirs, "pump": [PUMP | pump]}


def test_a_pump_buys_cheap_for_the_turbines_to_sell_at_a_high_price():
    result = optimum(scheme([10, 50], 0), 200 - 500)
    assert result.pumped["P"].tolist() == pytest.approx([10, 0])
    assert result.power["P"].tolist() == pytest.approx([-20, 0])
    assert result.water_value["U"].tolist() == pytest.approx([20, 20])


def test_a_negative_price_does_not_make_a_reversible_pump_run_both_ways():
    optimum(scheme([-10], 100), -100)
    case = scheme([-10], 100, reversible="U")
    optimum(case, 0)
    assert violations_of(case, {"pumped:P": [10], "discharge:U": [10], "discharge:L": [0]}) == {
        ("reversible", "P", 1, 10)
    }


def test_reversible_turbines_need_no_limit():
    case = scheme([-10, 5], 95, reversible="U")
    case["reservoir"] = [
        small_reservoir("U", v_initial=95, q_max=None, downstream="L"),
        small_reservoir("L", q_max=0, v_max=None),
    ]
    optimum(case, -100 - 500)


def test_a_canal_draws_nothing_and_a_schedule_must_state_its_flow():
    case = scheme([10], 0, consumption=0)
    optimum(case, -100)
    with pytest.raises(ht.InputError, match="add pumped:P"):
        ht.check(case, {"power:P": [0], "discharge:U": [10], "discharge:L": [0]})


@pytest.mark.parametrize(
    ("fields", "words"), [({"source": "X"}, "no reservoir is named 'X'"), ({"source": "U"}, "is its source too")]
)
def test_mistakes_are_named(fields, words):
    refused(scheme([1], 0, **fields), words)
