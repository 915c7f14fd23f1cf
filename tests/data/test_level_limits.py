"""Levels in place of a reservoir's volumes."""

import math

import pytest

import hydrothermal as ht
from hydrothermal.data.schema import level_limits

TABLE = {"level_points": [[0, 100], [10, 110], [30, 120]]}
PARABOLA = {"level_polynomial": [100, 2, -0.05]}  # rises to 120 m at a volume of 20


def lake(**keys):
    return ht.Case(demand=[1, 1], reservoir=[{"name": "Lake", "planes": [{"q": 1}], **keys}])


def test_a_table_gives_the_volumes():
    case = lake(**TABLE, level_initial=115, level_min=[90, 105], level_max=[120, "inf"], level_final=110)
    plant = case.reservoir[0]
    assert (plant.v_initial, plant.v_min, plant.v_max, plant.v_final) == (20, (0, 5), (30, math.inf), 10)
    assert not [key for key in case.to_dict()["reservoir"][0] if key.startswith("v_")]
    assert ht.Case(**case.to_dict()) == case == case.replace(reservoir=[dict(plant)])


def test_a_polynomial_is_inverted_where_it_rises():
    plant = lake(**PARABOLA, level_initial=115, level_max=119.8, level_min=100).reservoir[0]
    assert (plant.v_initial, plant.v_max, plant.v_min) == pytest.approx((10, 18, 0), rel=1e-13)
    falls_first = lake(level_polynomial=[104, -4, 1], level_initial=101, v_min=2.5, v_max=9)
    assert falls_first.reservoir[0].v_initial == pytest.approx(3, rel=1e-13)


@pytest.mark.parametrize("limit", [math.inf, 9999, 1e20])
def test_a_far_level_is_no_limit(limit):
    plant = lake(**TABLE, v_initial=5, level_max=limit, level_min=-limit).reservoir[0]
    assert (plant.v_min, plant.v_max) == (0, None)


def test_an_edit_replaces_the_other_form():
    case = lake(**TABLE, level_initial=115, v_max=30)
    plant = case.replace_unit("Lake", v_initial=4, level_max=115).reservoir[0]
    assert (plant.v_initial, plant.level_initial, plant.v_max) == (4, None, 20)
    assert case.replace_unit("Lake", level_points=[[0, 100], [60, 120]]).reservoir[0].v_initial == 45
    level_limits.use_volumes(data := case.to_dict()["reservoir"][0], case.reservoir[0])
    assert (data["v_initial"], "level_initial" in data) == (20, False)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (TABLE | {"level_initial": 115, "v_initial": 0}, "level_initial: stands beside v_initial"),
        (TABLE | {"v_initial": 1, "level_max": 115, "v_max": [20, 21]}, "level_max: stands beside v_max"),
        (TABLE | {"level_initial": 15}, "15 m is below the 100 m"),
        (PARABOLA | {"v_initial": 1, "level_max": 121}, "121 m is above the 120 m .* volume of 20"),
        (TABLE | {"v_initial": 1, "level_min": [101, 116], "level_max": 115}, "116 is above level_max 115 in period 2"),
        (TABLE | {"v_initial": 1, "level_final": 115, "v_max": 19}, "level_final 115 is above v_max 19"),
        (TABLE | {"v_initial": 1, "level_min": [101]}, "level_min: has 1 values"),
        (TABLE | {"level_initial": "high"}, "level_initial: must be a number"),
        ({"level_initial": 115}, "needs the reservoir's level curve"),
        ({"level_polynomial": [100], "level_initial": 100}, "never rises"),
    ],
)
def test_one_mistake_gives_one_message(keys, message):
    with pytest.raises(ht.InputError, match=message) as error:
        lake(**keys)
    assert len(error.value.problems) == 1
