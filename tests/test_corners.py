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


def exporting(name, price, most):
    return thermal(name, 0, price, p_min=-most, p_max=0)


@pytest.mark.parametrize("most", [200, 1e4, 1e9])
def test_an_export_with_losses_and_valve_points(most):
    unit = thermal("A", 0.01, 15, p_max=120, valve={"amplitude": 160, "frequency": 0.12})
    losses = {"units": ["A", "X"], "B": [[2e-5, 0], [0, 2e-5]]}
    case = {"demand": [20], "thermal": [unit, exporting("X", 21, most)], "losses": losses}
    result = ht.solve(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-91.0616))
    assert result.power["A"][1] == pytest.approx(4 * np.pi / 0.12)
    assert not ht.check(case, result, claimed_cost=-91.06).details["claim"]["impossible"]


@pytest.mark.parametrize("method", ["auto", "ipopt", "analytic", "global"])
@pytest.mark.parametrize("size", [1e-2, 1, 1e3])
@pytest.mark.parametrize("dear", [[], [thermal("shed", 0, 1e9)]])
def test_slight_concavity_over_a_long_range(method, size, dear):
    export = {**exporting("X", 40, 1000 * size), "cost": {"linear": 40, "constant": 1e4 * size}}
    result = ht.solve(
        {"demand": [0], "thermal": [export, thermal("B", -1e-3 / size, 40.7, p_max=1000 * size), *dear]}, method
    )
    assert result.bound is None or result.bound <= 9700 * size * (1 + 1e-9)
    if method in ("auto", "global"):
        assert (result.status, result.objective) == ("optimal", pytest.approx(9700 * size))


def test_an_export_and_a_zone_that_reaches_below_the_least_output():
    unit = thermal(p_max=140, valve={"amplitude": 180, "frequency": np.pi / 40}, prohibited_power=[[-4, 100]])
    result = ht.solve({"demand": [0], "thermal": [unit, exporting("X", 16, 2000)]})
    assert (result.status, result.objective) == ("optimal", pytest.approx(144 + 1200 - 16 * 120))


@pytest.mark.parametrize(("volume", "unit"), [(3e4, "hm3"), (3e7, "hm3"), (30, "km3"), (3e10, "m3")])
@pytest.mark.parametrize("end", ["v_final", "v_min"])
def test_a_large_lake_forgives_no_more_than_a_small_one(volume, unit, end):
    lake = {"name": "R", "v_initial": volume, end: volume, "inflow": 100, "q_max": 300, "power": {"q": 1.5}}
    case = {"demand": [500] * 4, "thermal": [thermal("A", 0.002, 30)], "units": {"flow": "m3/s", "volume": unit}}
    result = ht.solve(case | {"reservoir": [lake]})
    assert (result.status, result.objective) == ("optimal", pytest.approx(42_980, rel=1e-7))
    assert ht.check(result.case, {"discharge:R": [100] * 4}).status == "optimal"
    assert ht.check(result.case, {"discharge:R": [100.02] * 4}).violations[0].constraint == end
    stated = {"discharge:R": [100] * 4, "volume:R": [volume + result.case.volume_per_flow_hour] * 4}
    assert ht.check(result.case, stated).violations[0].constraint == "stated_volume"
    assert ht.solve(case | {"reservoir": [lake | {"q_min": 100.1}]}).status == "infeasible"


@pytest.mark.parametrize("method", [*METHODS, "global"])
def test_water_and_a_final_volume_that_say_the_same(method):
    lake = reservoir(inflow=[3, 7], v_final=40, power=None, planes=[{"q": 6.5, "v": 0.15}, {"q": 2.3, "constant": 40}])
    case = ht.load({"demand": [270, 280], "hours": [6, 2], "thermal": [thermal()], "reservoir": [lake]})
    once, twice = ht.solve(case), ht.solve(case.replace_unit("R", water=42), method)
    assert (twice.status, twice.objective) == ("optimal", pytest.approx(once.objective))
    np.testing.assert_allclose(twice.price, once.price, rtol=1e-6)
    assert twice.water_value["R"].isna().all()
    assert twice.details["release_value"] == {"R": None}


def test_a_schedule_past_the_peak_of_the_loss_formula_says_so():
    unit = thermal("A", p_min=25, valve={"amplitude": 50, "frequency": 0.06})
    with pytest.warns(ht.CaseWarning, match="A runs at 19,980 MW in period 1, where more output delivers less"):
        result = ht.solve({"demand": [20], "thermal": [unit], "losses": {"units": ["A"], "B": [[5e-5]]}})
    assert ht.load_result(result.to_dict()).message.count("delivers less") == 1


def test_compare_measures_against_the_global_optimum_of_a_small_case():
    units = [exporting("X", 40, 1000), thermal("B", -1e-3, 40.7, p_max=1000), thermal("A", 0, 10, p_min=10, p_max=10)]
    table = ht.compare({"demand": [10], "thermal": units}, ["ipopt"])
    assert (table.attrs["reference"].status, table.attrs["reference"].objective) == ("optimal", pytest.approx(-200))
    assert table["excess"]["ipopt"] == pytest.approx(1.5)
