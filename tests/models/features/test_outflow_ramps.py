"""Limits on how fast discharge plus spill changes."""

import pytest
from by_hand import linear, optimum, refused, small_reservoir, violations_of

import hydrothermal as ht
from hydrothermal.models.far_limits import without_far_limits
from hydrothermal.models.system import System


def river(demand=(50, 50, 50), hours=1, **fields):
    plant = small_reservoir(**{"v_initial": 500, "v_max": 500, "q_max": 40} | fields)
    return {"demand": list(demand), "hours": hours, "thermal": [linear("A", 10)], "reservoir": [plant]}


def test_the_outflow_rises_by_the_hours_of_the_later_period():
    case = river(hours=[1, 0.5, 2], outflow_initial=5, outflow_ramp_up=4)
    result = optimum(case, 10 * (175 - 9 - 0.5 * 11 - 2 * 19))
    assert result.discharge["R"].tolist() == pytest.approx([9, 11, 19])


def test_the_first_period_is_free_without_an_initial_outflow():
    result = optimum(river([20, 50, 50], outflow_ramp_up=4), 10 * (120 - 20 - 24 - 28))
    assert result.discharge["R"].tolist() == pytest.approx([20, 24, 28])


def test_spill_keeps_the_river_flowing_through_an_outage():
    """Spilling 30 − 6 in the outage costs 24, and 18 before it would cost 12 × 10 of fuel."""
    case = river([30, 30], outage=[False, True], spill_max=50, spill_cost=1, outflow_ramp_down=6)
    assert optimum(case, 10 * 30 + 24).spill["R"].tolist() == pytest.approx([0, 24], abs=1e-6)


def test_a_plant_that_is_switched_off_still_obeys_them():
    fields = {"commitment": {"initial_hours": 1}, "q_min": 10, "spill_max": 50, "spill_cost": 1}
    case = river([5, 5], outflow_initial=20, outflow_ramp_down=6, **fields)
    assert optimum(case, 100 + 14 + 8, ["global"]).spill["R"].tolist() == pytest.approx([14, 8])


def test_the_verifier_counts_discharge_and_spill():
    case = river(hours=[1, 0.5, 2], spill_max=9, outflow_initial=5, outflow_ramp_up=4, outflow_ramp_down=1)
    found = violations_of(case, {"discharge:R": [8, 12, 5], "spill:R": [2, 0, 2]})
    assert found == {("outflow_ramp_up", "R", 1, 1), ("outflow_ramp_down", "R", 3, 3)}


def test_a_ramp_that_needs_more_water_than_there_is_is_infeasible():
    assert ht.solve(river(v_initial=50, outflow_initial=30, outflow_ramp_down=5)).status == "infeasible"


def test_the_last_outflow_carries_over():
    case = river([10, 10], spill_max=50, spill_cost=1, outflow_initial=30, outflow_ramp_down=6)
    following = ht.next_case(ht.solve(case))
    assert following.unit("R").outflow_initial == pytest.approx(18)
    assert ht.solve(following).spill["R"].tolist() == pytest.approx([2, 0], abs=1e-6)
    assert ht.next_case(ht.solve(river())).unit("R").outflow_initial is None


def test_they_hold_between_rolling_windows():
    result = ht.solve_rolling(river([50] * 4, outflow_initial=5, outflow_ramp_up=4), 1, 0)
    assert result.feasible and result.discharge["R"].tolist() == pytest.approx([9, 13, 17, 21])


def test_a_far_ramp_stands_for_none():
    case = river(outflow_initial=5, outflow_ramp_up=1e12, outflow_ramp_down=3)
    plant = without_far_limits(System(ht.load(case))).case.unit("R")
    assert (plant.outflow_ramp_up, plant.outflow_ramp_down) == (None, 3)
    optimum(case, 10 * 30)


@pytest.mark.parametrize("key", ["outflow_ramp_up", "outflow_ramp_down", "outflow_initial", "spill_cost"])
def test_each_key_is_of_format_3_and_is_refused_by_the_papers_methods(key):
    case = river(**{key: 3})
    assert ht.load(case).format == 3
    refused(river(**{key: -1}), key)
    for method in ("ritz", "pso", "ga"):
        with pytest.raises(ht.MethodRefused, match=r"R has (outflow ramps|a spill_cost)"):
            ht.solve(case, method)
