"""The reserve that a reservoir plant's turbines can deliver."""

import math

import pytest
from by_hand import advice_for, linear, optimum

import hydrothermal as ht

ON = {"initial_hours": 1}
either_way = pytest.mark.parametrize("commitment", [None, ON], ids=["always on", "committed"])


def beside_gas(required, direction="up", demand=100, **plant):
    """Water is free for upward reserve and expensive for downward reserve, so the reserve sets the plant's output."""
    dam = {"name": "Dam", "v_initial": 100, "v_max": 200, "q_max": 20, "head_volume": "start"}
    dam["end_value"] = 0 if direction == "up" else 500
    return {
        "demand": [demand],
        "thermal": [linear("Gas", 10)],
        "reservoir": [{key: value for key, value in (dam | plant).items() if value is not None}],
        "reserve": [{"name": "R", "requirement": required, "direction": direction, "units": ["Dam"]}],
    }


GREATEST = {
    "a line": ({"power": {"q": 2}}, 40),
    "the head": ({"power": {"vq": 0.01, "v": 0.1}}, 30),
    "a peak before q_max": ({"power": {"q": 6, "q2": -0.25}}, 36),
    "a peak that moves with the head": ({"power": {"vq": 0.06, "q2": -0.25}}, 36),
    "p_max": ({"power": {"q": 2}, "p_max": 33}, 33),
    "planes": ({"planes": [{"q": 3}, {"q": 1, "v": 0.15}]}, 35),
    "planes that peak": ({"planes": [{"q": 3}, {"q": -1, "v": 0.4}]}, 30),
    "a table that peaks": ({"power_points": [[0, 0], [10, 32], [30, 20]]}, 32),
    "a table beyond q_max": ({"power_points": [[0, 0], [10, 10], [30, 50]]}, 30),
    "clipping": ({"power": {"q": 3, "v": 0.7, "constant": -100}, "negative_power": "clip"}, 30),
}


@either_way
@pytest.mark.parametrize("form", GREATEST)
def test_output_and_upward_reserve_end_at_the_greatest_output(form, commitment):
    plant, greatest = GREATEST[form]
    case = beside_gas(12, commitment=commitment, **plant)
    result = optimum(case, 10 * (100 - (greatest - 12)), methods=["global"])
    assert result.reserve_price["R"][1] == pytest.approx(10, rel=1e-4)
    assert ht.solve(beside_gas(greatest + 1, commitment=commitment, **plant)).status == "infeasible"


@either_way
@pytest.mark.parametrize(
    ("plant", "flow"),
    [
        ({"power": {"q": 2}}, 11),
        ({"power": {"q": 2}, "p_min": 14}, 13),
        ({"power": {"vq": 0.02}}, 11),
        ({"power_points": [[0, 0], [10, 10], [20, 40]]}, 10 + 7 / 3),
        ({"power_points": [[0, 20], [10, 8], [20, 38]]}, 14),
        ({"planes": [{"q": 2}]}, 6),
    ],
)
def test_output_less_downward_reserve_ends_at_the_least_output(plant, flow, commitment):
    result = ht.solve(beside_gas(12, "down", q_min=5, commitment=commitment, **plant))
    assert (result.status, result.discharge["Dam"][1]) == ("optimal", pytest.approx(flow, rel=1e-5))


@pytest.mark.parametrize("q_max", [None, 1e6, 1e9])
def test_without_a_limit_on_discharge_only_a_peak_limits_the_reserve(q_max):
    optimum(beside_gas(500, q_max=q_max, power={"q": 0.5}), 500)
    optimum(beside_gas(12, q_max=q_max, power={"q": 6, "q2": -0.25}), 760)
    optimum(beside_gas(12, q_max=q_max, planes=[{"q": 3}, {"v": 0.3}]), 820)


def test_the_head_is_that_of_the_schedule():
    """With Q released, the plant gives 2Q + (100 − Q)/10, and could give 40 + (100 − Q)/10."""
    result = ht.solve(beside_gas(12, power={"q": 2, "v": 0.1}, head_volume="end"))
    assert (result.method, result.power["Dam"][1]) == ("highs", pytest.approx(28 + 8.6))


def test_a_clipped_plant_holds_what_it_could_give_and_nothing_where_no_discharge_gives_output():
    plant = {"power": {"q": 3, "v": 0.7, "constant": -100}, "negative_power": "clip", "head_volume": "mean"}
    assert ht.solve(beside_gas(30, **plant)).reserve["R", "Dam"][1] == pytest.approx(30)
    optimum(beside_gas(0, v_initial=10, **plant), 1000)
    assert ht.solve(beside_gas(1, v_initial=10, **plant)).status == "infeasible"


def test_a_plant_that_is_off_holds_nothing_whatever_its_head():
    case = beside_gas(0, power={"q": 2, "v": 0.1, "constant": -70}, commitment=ON)
    assert optimum(case, 1000, methods=["global"]).on["Dam"][1] == 0


@pytest.mark.parametrize("q_max", [20, None])
def test_the_turbines_hold_no_upward_reserve_while_their_pump_runs(q_max):
    case = beside_gas([0, 5], q_max=q_max, power={"q": 2}, end_value=50) | {"demand": [100, 100]}
    case["reservoir"].append({"name": "Pond", "v_initial": 50, "q_max": 0, "power": {"q": 1}})
    case["pump"] = [
        {"name": "P", "source": "Pond", "target": "Dam", "q_max": 10, "consumption": 3, "reversible": "Dam"}
    ]
    assert optimum(case, 2300 - 50 * 110).pumped["P"].tolist() == pytest.approx([10, 0])


def test_the_diagnosis_names_the_requirement_or_the_limit_on_discharge():
    assert advice_for(beside_gas(50, power={"q": 2}))[0] in [("requirement", "R", -10), ("q_max", "Dam", 5)]
    assert advice_for(beside_gas(0, "down", power={"q": 2}, q_min=15, v_initial=10)) == [("q_min", "Dam", -5)]


def test_a_series_of_limits_holds_by_period():
    case = beside_gas(12, power={"q": 2}, q_max=[20, 10, math.inf]) | {"demand": [100] * 3}
    assert optimum(case, 10 * (300 - 28 - 8 - 100)).power["Dam"].tolist() == pytest.approx([28, 8, 100])
