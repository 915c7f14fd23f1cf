"""Limits on how fast a level moves, with and without turbines."""

import numpy as np
import pytest
from small_plants import lake, one_period, plant, violations

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")

KINKED = [[0, 50], [4.9, 149], [10, 200]]
"""10 m per hm³ down to 149 m, and about twice that below."""


def without_turbines(price, hours=1, **fields):
    simple = lake(tailwater=None, head_volume=None, power={"q": 1}, q_max=100, **fields)
    return plant([simple], [], price, hours=hours)


def test_the_verifier_measures_a_ramp_in_metres_over_the_period():
    for fields, found in (
        ({"level_ramp_down": 1.8}, set()),
        ({"level_ramp_down": 1.5}, {("level_ramp_down", "Lake", 0.6)}),
        ({"level_ramp_up": 0}, set()),
        ({"level_ramp_up": 1, "inflow": 100}, {("level_ramp_up", "Lake", 1.6)}),
    ):
        case = plant([lake(**fields)], hours=2)
        assert violations(case, one_period(case, {"G": 50}, {"G": 44.145})) == found


@pytest.mark.parametrize(
    ("curve", "volumes"),
    [
        ({}, [4.95, 4.75]),
        ({"level_points": KINKED}, [4.95, 4.9 - 1.5 * 4.9 / 99]),
        ({"level_points": None, "level_polynomial": [125, 0, 1]}, np.sqrt([24.5, 22.5])),
    ],
)
@pytest.mark.parametrize("has_turbines", [False, True])
def test_a_plant_draws_down_as_fast_as_its_ramp_allows(curve, volumes, has_turbines):
    fields, price, hours = curve | {"level_ramp_down": 1, "v_min": 1}, (40, 40), [0.5, 2]
    case = (
        plant([lake(**fields)], price=price, hours=hours) if has_turbines else without_turbines(price, hours, **fields)
    )
    result = ht.solve(case, gap=0.02)
    assert result.level["Lake"].tolist() == pytest.approx([149.5, 147.5], abs=1e-4)
    assert result.volume["Lake"].tolist() == pytest.approx(volumes, abs=1e-5)
    released = -np.diff([5, *volumes]) / 0.0036
    income = 40 * released @ (0.00981 * 0.9 * np.array([100, 99.5]) if has_turbines else np.ones(2))
    assert result.objective == pytest.approx(-income, rel=1e-4) and result.bound <= -income * (1 - 1e-6)


def test_a_rising_level_forces_a_release_at_a_loss():
    """The inflow would raise the level by 3.6 m an hour."""
    result = ht.solve(without_turbines((-10, -10), inflow=100, level_ramp_up=2.7))
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * 25 * 10))


def test_a_ramp_that_the_turbines_cannot_keep_is_infeasible():
    assert ht.solve(plant([lake(inflow=200, level_ramp_up=3)])).status == "infeasible"
