"""Limits on an objective's total."""

import pytest
from by_hand import advice_for, linear, optimum, refused, violations_of

import hydrothermal as ht

UNITS = [linear("A", 10, emissions={"nox": {"linear": 3}}), linear("B", 30, emissions={"nox": {"linear": 1}})]
CASE = {"demand": [100, 100], "thermal": UNITS}


def test_a_cap_has_the_price_of_the_cheapest_abatement():
    result = optimum(CASE | {"caps": {"nox": 400}}, 4000)
    assert (result.cap_price, result.price[1]) == (pytest.approx({"nox": 10}), pytest.approx(40))
    assert ht.load_result(result.to_dict()).cap_price == result.cap_price
    assert optimum(CASE | {"caps": {"nox": 600}}, 2000).cap_price == {"nox": 0}
    assert violations_of(CASE | {"caps": {"nox": 400}}, {"A": [100, 10]}) == {("caps", "nox", None, 20)}


def test_a_cap_on_the_cost_limits_another_objective():
    result = ht.solve(CASE | {"caps": {"cost": 3000}, "weights": {"nox": 1}})
    assert (result.objective, result.cap_price) == (pytest.approx(500), pytest.approx({"cost": 0.1}))


def test_the_diagnosis_raises_a_cap_that_is_out_of_reach():
    assert advice_for(CASE | {"caps": {"nox": 100}, "demand": [100, 100, 100]}) == [("caps", "nox", 200)]


def test_each_window_gets_what_is_left_of_the_cap():
    result = ht.solve_rolling(CASE | {"demand": [100] * 6, "caps": {"nox": 1200}}, 2, 0)
    assert (result.objective, result.objectives["nox"]) == pytest.approx((12_000, 1200))


def test_a_cap_needs_its_objective():
    refused(CASE | {"caps": {"so2": 1}}, "caps.so2: the case has no such objective")


def test_advice_for_a_cap_on_the_cost_counts_the_valve_term():
    unit = linear("A", 10, p_max=100, valve={"amplitude": 160, "frequency": 0.24})
    assert len(advice_for({"demand": [80], "thermal": [unit], "caps": {"cost": 810}})) == 1
