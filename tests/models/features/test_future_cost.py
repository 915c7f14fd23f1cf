"""The value of tomorrow's water."""

import pytest
from by_hand import linear, optimum, refused, small_reservoir


@pytest.mark.parametrize("extra", [0, 1e9])
def test_water_is_used_until_the_steeper_cut_takes_over(extra):
    cuts = [{"constant": 900 + extra, "slopes": {"R": -20}}, {"constant": 225 + extra, "slopes": {"R": -5}}]
    case = {"demand": [100], "thermal": [linear("A", 10)], "reservoir": [small_reservoir()], "future_cost": cuts}
    result = optimum(case, 950 + extra, methods=["global"])
    assert result.volume["R"][1] == pytest.approx(45)
    assert result.water_value["R"][1] == pytest.approx(10)
    assert result.cost_parts["future_cost"] == pytest.approx(extra, abs=1e-4)


def test_a_slope_needs_a_reservoir():
    refused(
        {"demand": [1], "reservoir": [small_reservoir()], "future_cost": [{"slopes": {"Q": -1}}]},
        "no reservoir is named 'Q'",
    )
