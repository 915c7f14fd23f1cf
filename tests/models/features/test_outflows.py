"""Limits on discharge plus spill, and spill that has its own way."""

import pytest
from by_hand import advice_for, linear, optimum, refused, small_reservoir, violations_of

import hydrothermal as ht


def test_a_least_outflow_is_spilt_where_the_turbines_cannot_take_it():
    plant = small_reservoir(v_initial=20, q_max=[2, 20], spill_max=9, outflow_min=[6, 0], outflow_max=[9, 12])
    case = {"demand": [50, 50], "thermal": [linear("A", 10)], "reservoir": [plant]}
    assert optimum(case, 10 * (100 - 2 - 12)).spill["R"].tolist() == pytest.approx([4, 0])
    assert violations_of(case, {"discharge:R": [2, 13]}) == {("outflow_min", "R", 1, 4), ("outflow_max", "R", 2, 1)}


def test_the_diagnosis_lowers_an_outflow_that_there_is_no_water_for():
    case = {
        "demand": [50, 50],
        "thermal": [linear("A", 10)],
        "reservoir": [small_reservoir(v_initial=10, outflow_min=8)],
    }
    assert advice_for(case) == [("outflow_min", "R", -3)]


UPPER = small_reservoir("U", v_initial=30, q_max=4, spill_max=6, downstream="D", delay=1, spill_to="S", spill_delay=0.5)
RIVER = {
    "demand": [100, 100],
    "thermal": [linear("A", 10)],
    "reservoir": [UPPER, small_reservoir("D", v_initial=0), small_reservoir("S", v_initial=0, power={"q": 2})],
}


def test_spill_takes_its_own_way_and_its_own_time():
    result = optimum(RIVER, 10 * (200 - 8 - 4 - 2 * 9))
    assert result.in_transit == pytest.approx({"U": 4 + 3})


def test_both_ways_carry_over():
    result = ht.solve(RIVER)
    following = ht.next_case(result)
    upper = following.unit("U")
    assert (upper.past_release, upper.past_spill, upper.past_hours) == ((4,), (6,), (1,))
    assert ht.solve_rolling(RIVER, 1, 0).objective == pytest.approx(result.objective)


def test_spill_may_not_flow_in_a_circle():
    refused(
        RIVER | {"reservoir": [UPPER, small_reservoir("D"), small_reservoir("S", downstream="U")]}, "flows in a circle"
    )
