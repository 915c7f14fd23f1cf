"""Small and degenerate systems whose answers can be worked by hand."""

import numpy as np
import pytest
from support import thermal

import hydrothermal as ht

METHODS = ["auto", "ipopt"]


def reservoir(name="R", **fields):
    return {"name": name, "v_initial": 50, "v_max": 100, "q_max": 10, "power": {"q": 2}, **fields}


@pytest.mark.parametrize("method", METHODS)
def test_one_period_without_hydro(method):
    result = ht.solve({"demand": [300], "thermal": [thermal("A", 0.01), thermal("B", 0.02)]}, method)
    assert result.status == "optimal"
    assert result.power.loc[1].to_list() == pytest.approx([200, 100])
    assert result.price[1] == pytest.approx(14)


@pytest.mark.parametrize("method", METHODS)
def test_linear_curves(method):
    units = [thermal("A", 0, 10, p_max=100), thermal("B", 0, 30)]
    plant = {"name": "H", "discharge": {"linear": 2}, "water": 100}
    result = ht.solve({"demand": [80, 200], "thermal": units, "hydro": [plant]}, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1800 + 1500))
    assert result.water_value["H"][1] == pytest.approx(15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "plants",
    [
        {"reservoir": [reservoir()]},
        {"reservoir": [reservoir(v_final=35)]},
        {"hydro": [{"name": "H", "discharge": {"quadratic": 0.01, "linear": 1}, "water": 35}]},
        {"wind": [{"name": "W", "power": [10, 20]}]},
        {"wind": [{"name": "W", "power": 30, "curtailable": True}]},
    ],
)
def test_no_thermal_unit(plants, method):
    result = ht.solve({"demand": [10, 20], **plants}, method)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.power.iloc[:, 0].to_list() == pytest.approx([10, 20])


@pytest.mark.parametrize("output", [{"power": {"q": 2}}, {"power": None, "planes": [{"q": 2}]}])
def test_no_spill_while_there_is_room(output):
    plant = reservoir(inflow=20, spill_max=50, **output)
    result = ht.solve({"demand": [100] * 7, "thermal": [thermal()], "reservoir": [plant]})
    assert result.status == "optimal"
    assert result.spill["R"].to_list() == pytest.approx([0, 0, 0, 0, 0, 10, 10], abs=1e-4)


def test_spill_that_pays_is_kept():
    plants = [reservoir(q_max=1, spill_max=50, downstream="D"), reservoir("D", v_initial=0)]
    result = ht.solve({"demand": [100] * 2, "thermal": [thermal()], "reservoir": plants})
    assert result.spill["R"].to_list() == pytest.approx([9, 9], abs=1e-4)


def test_ramps_are_per_hour_of_the_later_period():
    units = [thermal("A", 0, 1, ramp_up=10, p_initial=0), thermal("B", 0, 9)]
    result = ht.solve({"demand": [100] * 3, "hours": [2, 0.5, 1], "thermal": units})
    assert result.power["A"].to_list() == pytest.approx([20, 25, 35])


def test_the_same_day_at_other_steps():
    base = ht.load("kavitha-3")
    day = np.array(base.demand[::2])
    coarse, fine = (ht.solve(base.replace(demand=np.repeat(day, n), hours=2 / n)) for n in (1, 8))
    assert fine.objective == pytest.approx(coarse.objective)
    np.testing.assert_allclose(fine.price[::8], coarse.price, rtol=1e-6)
    assert sum(fine.cost_parts.values()) == pytest.approx(fine.objectives["cost"])


def test_end_value_and_water_left_in_the_river():
    plants = [reservoir(end_value=5, downstream="D", delay=30, past_release=1), reservoir("D", end_value=99)]
    result = ht.solve({"demand": [100] * 2, "thermal": [thermal()], "reservoir": plants})
    assert result.in_transit == pytest.approx({"R": 28 + 20})
    assert result.cost_parts == pytest.approx({"T": 2 * (64 + 800), "R": -5 * 30, "D": -99 * 52})
    assert sum(result.cost_parts.values()) == pytest.approx(result.objective)


def test_a_very_dear_unit_does_not_blur_the_rest():
    case = ht.load("cascade")
    result = ht.solve(case.replace(thermal=[*case.thermal, thermal("shed load", 0, 1e7)]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(925_866.4134))


def test_huge_limits_stand_for_none():
    case = ht.load("bayon")
    for plant in case.reservoir:
        case = case.replace_unit(plant.name, q_max=1e15, v_max=1e20, p_max=1e9)
    result = ht.solve(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(29_171.6692))
