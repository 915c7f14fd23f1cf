"""Storage units."""

import pytest
from by_hand import advice_for, linear, optimum, refused, violations_of
from support import thermal

import hydrothermal as ht

STORAGE = {"name": "S", "charge_max": 10, "discharge_max": 10, "e_max": 100}
LOSSY = STORAGE | {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}


def trading(prices, **storage):
    return {"demand": [0] * len(prices), "market": [{"name": "M", "price": prices}], "storage": [LOSSY | storage]}


def test_both_efficiencies_count_over_uneven_steps():
    result = optimum(trading([10, 50]) | {"hours": [0.5, 2]}, 50 - 50 * 4.5 * 0.8)
    assert result.energy["S"].tolist() == pytest.approx([4.5, 0])


def test_a_negative_price_does_not_make_a_full_storage_unit_run_both_ways():
    assert optimum(trading([-10], e_initial=100), 0).power["S"][1] == 0
    optimum(trading([-10, -10], e_initial=100), 72 - 100)


def test_an_idle_storage_unit_serves_the_next_megawatt_hour():
    case = {"demand": [10, 10], "thermal": [linear("A", 10, p_max=[20, 10]), linear("B", 90)], "storage": [LOSSY]}
    for method in ("highs", "ipopt", "global"):
        assert ht.solve(case, method).price.tolist() == pytest.approx([10, 10 / 0.72], rel=1e-6)


def test_a_smooth_case_with_a_storage_unit_is_proven_by_ipopt():
    result = optimum({"demand": [100, 300], "thermal": [thermal()], "storage": [STORAGE]}, 4000 + 121 + 841)
    assert result.method == "ipopt"
    lossy = ht.solve({"demand": [100, 900], "thermal": [thermal()], "storage": [LOSSY]})
    assert (lossy.method, lossy.status) == ("ipopt", "optimal")
    assert lossy.power["S"].tolist() == pytest.approx([-10, 7.2])


def test_a_schedule_may_state_the_energy_in_place_of_the_power():
    case = trading([10, 50], e_final=0)
    assert ht.check(case, {"energy:S": [9, 0]}).objective == pytest.approx(100 - 360)
    assert violations_of(case, {"power:S": [-10, 8]}) == {("e_min", "S", 2, 1), ("e_final", "S", None, 1)}
    assert ("stated_energy", "S", 1, 1) in violations_of(case, {"power:S": [-10, 7.2], "energy:S": [10, 0]})


def test_the_diagnosis_lowers_a_final_energy_that_is_out_of_reach():
    assert advice_for(trading([10, 50], e_final=20)) == [("e_final", "S", -2)]


def test_the_energy_carries_over():
    case = trading([10, 20, 90, 5, 60, 70], e_final=5)
    assert ht.next_case(ht.solve(case)).storage[0].e_initial == pytest.approx(5)
    assert ht.solve_rolling(case, 2, 1).objective == pytest.approx(ht.solve(case).objective)


def test_an_efficiency_in_percent_is_named():
    refused(trading([1], charge_efficiency=90), "write 90% as 0.9")
