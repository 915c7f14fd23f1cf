"""Outages, and limits that change by period."""

import numpy as np
import pytest
from by_hand import advice_for, linear, optimum, refused, small_reservoir, violations_of
from support import thermal

import hydrothermal as ht


def test_a_ramp_does_not_hold_across_an_outage():
    unit = linear("A", 10, ramp_up=10, ramp_down=10, p_initial=100, outage=[False, True, False])
    result = optimum({"demand": [100] * 3, "thermal": [unit, linear("B", 50)]}, 1000 + 5000 + 1000)
    assert result.price.tolist() == pytest.approx([10, 50, 10])


def test_an_outage_has_no_running_cost_emission_valve_term_or_zone():
    unit = {"name": "A", "cost": {"linear": 1, "constant": 70}, "p_min": 20, "p_max": 80, "outage": [True, False]}
    unit |= {"valve": {"amplitude": 9, "frequency": np.pi / 30}, "prohibited_power": [[-5, 10], [30, 40]]}
    unit["emissions"] = {"nox": {"constant": 3}}
    result = optimum({"demand": [50, 50], "thermal": [unit, linear("B", 10)]}, 500 + 120)
    assert result.objectives["nox"] == 3


def test_a_plant_in_an_outage_passes_no_water_through_its_turbines():
    out = {"outage": [True, False]}
    case = {"demand": [100, 100], "thermal": [thermal("A")]}
    case["reservoir"] = [small_reservoir(power={"q": 1, "constant": 5}, q_min=2, **out)]
    case["hydro"] = [{"name": "H", "discharge": {"linear": 1, "constant": 4}, "water": 24, **out}]
    result = optimum(case, 1100 + 650 + 0.01 * 65**2)
    assert result.discharge.to_numpy().ravel() == pytest.approx([0, 0, 24, 10])
    assert ("outage", "R", 1, 3) in violations_of(case, {"discharge:R": [3, 10], "power:H": [0, 20]})


def test_limits_hold_in_their_own_periods():
    case = {"demand": [100] * 3, "thermal": [linear("A", 10, p_max=[50, "inf", 0]), linear("B", 30, p_min=[0, 20, 0])]}
    case["reservoir"] = [small_reservoir(v_initial=20, v_min=[20, 0, 0], q_max=[10, 10, 4])]
    result = optimum(case, (500 + 1500) + (700 + 600) + 96 * 30)
    assert result.case.thermal[0].p_min == 0 and result.case.format == 2


def test_a_hydro_plant_keeps_its_ramp():
    case = {"demand": [50, 50], "thermal": [linear("A", 10)], "reservoir": [small_reservoir(ramp_up=3, p_initial=1)]}
    assert optimum(case, 10 * (100 - 4 - 7)).power["R"].tolist() == pytest.approx([4, 7])


def test_the_diagnosis_names_an_outage():
    case = {"demand": [80, 80], "thermal": [linear("A", 1, p_max=50), linear("B", 2, p_max=50, outage=[0, 1])]}
    assert advice_for(case) == [("balance", None, -30)]
    assert "B's outage" in ht.solve(case).message


def test_the_next_case_has_no_ramp_from_an_outage():
    units = [linear("A", 10, ramp_up=5, outage=[False, True]), linear("B", 50, ramp_up=99)]
    following = ht.next_case(ht.solve({"demand": [40, 60], "thermal": units}))
    assert [unit.p_initial for unit in following.thermal] == [None, 60]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"p_max": [5, 5, 5]}, "p_max: has 3 values but demand has 2"),
        ({"p_min": 6, "p_max": [9, 5]}, "p_min 6 is above p_max 5 in period 2"),
        ({"outage": [0, 2]}, "outage, period 2: must be true or false"),
        (
            {"p_min": [1, 2], "valve": {"amplitude": 1, "frequency": 1}},
            "must be one finite number in a unit with valve",
        ),
    ],
)
def test_mistakes_are_named(fields, words):
    refused({"demand": [5, 5], "thermal": [thermal(**fields)]}, words)
