"""Water that is still in the river at the end counts for the reservoir that will receive it."""

import pyomo.environ as pyo
import pytest
from by_hand import linear, optimum, refused, small_reservoir

import hydrothermal as ht


def river(upper, lower=None, **fields):
    """U's water is worth 12 in U, and 10 as fuel. It is worth releasing only where it then has a value of 5 in D."""
    upper = {"v_initial": 100, "q_max": 4, "end_value": 12, "downstream": "D", "value_in_transit": True} | upper
    lower = {"v_initial": 0, "q_max": 0, "end_value": 5} | (lower or {})
    plants = [small_reservoir("U", **upper), small_reservoir("D", **lower)]
    return {"demand": [10, 10], "hours": [1, 2], "thermal": [linear("A", 10)], "reservoir": plants} | fields


@pytest.mark.parametrize("delay", [0, 0.25, 1.5, 2, 2.5, 3, 7])
def test_the_delay_no_longer_changes_the_cost(delay):
    result = optimum(river({"delay": delay}), 10 * 18 - 12 * 88 - 5 * 12)
    assert result.cost_parts["D"] == pytest.approx(-60)
    assert result.volume["D"].iloc[-1] == pytest.approx(4 * max(3 - delay, 0), abs=1e-6)


def test_without_it_the_last_releases_are_held_back():
    result = optimum(river({"delay": 2, "value_in_transit": False}), 10 * 26 - 12 * 96 - 5 * 4)
    assert result.discharge["U"].tolist() == pytest.approx([4, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("past", "volume"),
    [({"past_release": 2}, 2 * 4.5), ({"past_release": [7, 3, 1], "past_hours": [2, 3, 1]}, 7 * 0.5 + 9 + 1)],
)
def test_releases_from_before_the_horizon_count_wherever_they_are(past, volume):
    optimum(river({"delay": 4.5} | past), 10 * 18 - 12 * 88 - 5 * (12 + volume))


def test_spill_counts_for_its_own_target():
    case = river({"delay": 1, "spill_max": 3, "spill_to": "S", "spill_delay": 3.5, "past_spill": 2, "spill_cost": 1})
    case["reservoir"].append(small_reservoir("S", v_initial=0, q_max=0, end_value=14))
    optimum(case, 10 * 18 - 12 * (88 - 9) - 5 * 12 + 9 - 14 * (9 + 7))


def test_it_is_in_the_units_of_the_case():
    case = river({"delay": 1.5, "end_value": 0}, units={"flow": "m3/s", "volume": "hm3"})
    optimum(case, 10 * 18 - 5 * 12 * 0.0036)


def test_the_limits_and_the_final_volume_apply_to_the_reservoir_alone():
    optimum(river({"delay": 2}, {"v_max": 4, "v_final": 4}), 10 * 18 - 12 * 88 - 5 * 12)


CUTS = [{"slopes": {"U": -12, "D": -5}}, {"constant": -28, "slopes": {"U": -12, "D": -1}}]
"""The first 7 units in D are worth 5, and the others 1."""
WITH_CUTS = river({"delay": 5, "past_release": 0.4, "end_value": None}, {"end_value": None}, future_cost=CUTS)


def test_the_cuts_count_it():
    optimum(WITH_CUTS, 10 * 25 - 12 * 95 - 5 * 7)


def test_the_cuts_count_it_in_an_extended_model():
    model = ht.build(WITH_CUTS)
    model.mine = pyo.Constraint(expr=model.discharge["U", 1] + 2 * model.discharge["U", 2] <= 3)
    result = ht.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10 * 27 - 12 * 97 - 5 * 5))


def test_rolling_windows_and_the_next_day_keep_it():
    case = river({"delay": 2.5})
    result = ht.solve_rolling(case, 1, 0)
    assert result.objective == pytest.approx(10 * 18 - 12 * 88 - 5 * 12)
    assert ht.solve(ht.next_case(result)).objective == pytest.approx(10 * 18 - 12 * 76 - 5 * 24)


def test_it_needs_a_reservoir_below_and_a_method_that_models_it():
    refused(river({"downstream": None}), "value_in_transit.*give downstream or spill_to")
    assert ht.load(river({})).format == 3
    with pytest.raises(ht.MethodRefused, match="U has value_in_transit"):
        ht.solve(river({}), "pso")
