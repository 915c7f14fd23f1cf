"""A cost on the spilled volume."""

import pytest
from by_hand import linear, optimum, refused, small_reservoir

import hydrothermal as ht


def full_lake(spill_cost, **fields):
    plant = small_reservoir(v_initial=10, v_max=10, inflow=8, q_max=5, spill_max=20, spill_cost=spill_cost, **fields)
    return {"demand": [20, 20], "hours": [1, 2], "thermal": [linear("A", 10)], "reservoir": [plant]}


def test_it_is_a_part_of_the_cost_beside_the_end_value():
    result = optimum(full_lake(2, end_value=1), 10 * 15 * 3 + 2 * 3 * 3 - 10)
    assert result.cost_parts == pytest.approx({"A": 450, "R": -10, "spill_cost": 18})


def test_it_is_per_volume_in_the_units_of_the_case():
    case = full_lake(1000) | {"units": {"flow": "m3/s", "volume": "hm3"}}
    optimum(case, 450 + 1000 * 3 * 3 * 0.0036)


@pytest.mark.parametrize(("spill_cost", "spilled", "cost"), [(9, 5, 150 + 45), (11, 0, 200)])
def test_water_is_spilled_to_a_plant_below_only_if_that_pays(spill_cost, spilled, cost):
    upper = small_reservoir("U", v_initial=5, q_max=0, spill_max=9, spill_cost=spill_cost, downstream="D")
    case = {"demand": [20], "thermal": [linear("A", 10)], "reservoir": [upper, small_reservoir("D", v_initial=0)]}
    assert optimum(case, cost).spill["U"].tolist() == pytest.approx([spilled], abs=1e-6)


def test_more_water_in_a_full_lake_has_a_negative_value():
    assert ht.solve(full_lake(2)).water_value["R"].iloc[0] == pytest.approx(-2)


def test_a_cap_on_the_cost_counts_it_in_every_rolling_window():
    assert ht.solve(full_lake(2) | {"caps": {"cost": 467}}).status == "infeasible"
    assert ht.solve_rolling(full_lake(2) | {"caps": {"cost": 469}}, 1, 0).objective == pytest.approx(468)


def test_no_unit_may_have_the_name_of_the_cost_part():
    refused(full_lake(2) | {"thermal": [linear("spill_cost", 10)]}, "a part of this case's cost")
