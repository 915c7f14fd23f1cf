"""Costs and outputs as tables of points."""

import pytest
from by_hand import advice_for, linear, optimum, refused, small_reservoir, violations_of
from support import thermal

import hydrothermal as ht

DOME = {"name": "A", "cost_points": [[0, 0], [50, 1000], [100, 1200]]}


@pytest.mark.parametrize(("demand", "cost", "price"), [(60, 900, 15), (90, 1160, 4)])
def test_a_cost_that_bends_down_is_followed_exactly(demand, cost, price):
    result = optimum({"demand": [demand], "thermal": [DOME, linear("B", 15)]}, cost)
    assert (result.method, result.price[1]) == ("highs", pytest.approx(price))


def test_a_convex_cost_needs_no_binary_and_is_priced_on_the_far_side_of_its_corner():
    unit = {"name": "A", "cost_points": [[20, 300], [50, 600], [100, 1600]], "cost_factor": [1, 2]}
    case = {"demand": [50, 30], "thermal": [unit]}
    assert optimum(case, 600 + 2 * 400).price.tolist() == pytest.approx([20, 20])
    assert not len(ht.build(case).cost_table.past)
    assert advice_for(case | {"demand": [50, 10]}) == [("balance", None, 10)]


def test_a_power_table_that_is_not_concave_is_followed_exactly():
    plant = small_reservoir(power=None, power_points=[[0, 0], [10, 0], [20, 30]], q_max=None, v_initial=15)
    case = {"demand": [100, 100], "thermal": [linear("A", 10, cost_factor=[1, 1.5])], "reservoir": [plant]}
    assert optimum(case, 1000 + 15 * 85).discharge["R"].tolist() == pytest.approx([0, 15])
    assert violations_of(case, {"discharge:R": [0, 15], "power:R": [0, 22.5]}) == {("power_points", "R", 2, 7.5)}


def test_a_concave_table_is_an_equality_even_where_power_is_unwanted():
    plant = small_reservoir(power=None, power_points=[[0, 0], [5, 10], [10, 12]], q_min=5)
    optimum({"demand": [0], "market": [{"name": "M", "price": -10}], "reservoir": [plant]}, 100)


def test_a_table_beside_quadratic_costs():
    assert optimum({"demand": [110], "thermal": [DOME, thermal("B", 0.1, 10)]}, 1200 + 110).method != "highs"


def test_a_table_is_clipped_at_zero():
    plant = small_reservoir(power=None, power_points=[[0, -10], [10, 10]], negative_power="clip", v_initial=8)
    optimum({"demand": [50, 50], "thermal": [linear("A", 10)], "reservoir": [plant]}, 10 * 94)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cost": {"linear": 1}}, "stands beside cost_points"),
        ({"cost_points": None}, "cost: is missing; or give cost_points"),
        ({"p_max": 120}, "runs from 0 to 100, but p_max is 120"),
        ({"cost_points": [[5, 1], [5, 2]]}, "point 2 lies at 5, not beyond 5"),
        ({"cost_points": [5, 1]}, "must be a pair"),
    ],
)
def test_mistakes_are_named(fields, words):
    refused({"demand": [5], "thermal": [DOME | fields]}, words)


def test_a_limit_on_a_corner_is_priced_by_the_segment_within():
    assert optimum({"demand": [50], "thermal": [DOME | {"p_min": 50}]}, 1000).price[1] == pytest.approx(4)


def test_the_diagnosis_finds_water_for_a_tables_least_flow():
    plant = small_reservoir(power=None, power_points=[[4, 0], [10, 12]], v_initial=5)
    assert advice_for({"demand": [50, 50], "thermal": [linear("A", 1)], "reservoir": [plant]}) == [
        ("v_initial", "R", 3)
    ]
