"""Reserve products."""

import pytest
from by_hand import advice_for, linear, optimum, refused, violations_of

import hydrothermal as ht

UNITS = [linear("A", 10, p_max=100), linear("B", 30, p_max=100)]


def test_a_reserve_is_priced_by_the_output_that_it_displaces():
    case = {
        "demand": [120],
        "hours": 2,
        "thermal": UNITS,
        "reserve": [{"name": "R", "requirement": 15, "units": ["A"]}],
    }
    result = optimum(case, 2 * (850 + 1050))
    assert (result.reserve["R", "A"][1], result.reserve_price["R"][1]) == pytest.approx((15, 20))
    assert result.to_dict()["reserve"] == {"R": {"A": [pytest.approx(15)]}}
    assert violations_of(case, {"A": [95]}) == {("requirement", "R", 1, 10)}
    assert violations_of(case, {"A": [95], "reserve:R:A": [15]}) == {("reserve_up", "A", 1, 10)}


def test_a_reserve_lies_within_the_ramp_and_the_start_up_limit():
    slow = linear("A", 10, p_max=100, ramp_up=20, p_initial=50)
    reserve = [{"name": "R", "requirement": 15, "units": ["A"]}]
    optimum({"demand": [100], "thermal": [slow, UNITS[1]], "reserve": reserve}, 550 + 30 * 45)
    cold = slow | {"p_initial": 0, "commitment": {"initial_hours": -1, "startup_limit": 40}}
    optimum({"demand": [100], "thermal": [cold, UNITS[1]], "reserve": reserve}, 250 + 30 * 75, methods=["global"])


def test_a_downward_reserve_keeps_an_expensive_unit_up():
    reserve = [{"name": "D", "requirement": 25, "direction": "down", "units": ["B"]}]
    assert optimum({"demand": [80], "thermal": UNITS, "reserve": reserve}, 550 + 750).reserve_price["D"][
        1
    ] == pytest.approx(20)


def test_one_megawatt_serves_one_product_and_a_check_finds_the_sharing_that_works():
    reserve = [{"name": "any", "requirement": 40}, {"name": "fast", "requirement": 30, "units": ["A"]}]
    case = {"demand": [130], "thermal": UNITS, "reserve": reserve}
    optimum(case, 700 + 1800)
    assert ht.check(case, {"A": [70]}).feasible
    assert advice_for(case | {"demand": [140]})[0][0::2] == ("requirement", -10)


def test_a_storage_unit_may_hold_reserve():
    storage = {"name": "S", "charge_max": 10, "discharge_max": 10, "e_max": 50}
    reserve = [{"name": "R", "requirement": 14, "units": ["S"]}]
    optimum({"demand": [50], "thermal": UNITS, "storage": [storage], "reserve": reserve}, 540)


def test_only_some_kinds_hold_reserve():
    case = {"demand": [5], "market": [{"name": "M", "price": 1}]}
    refused(case | {"reserve": [{"name": "R", "requirement": 1, "units": ["M"]}]}, "'M' is not a unit that can stand")
    refused(case | {"reserve": [{"name": "R", "requirement": 1}]}, "no unit can hold it")
