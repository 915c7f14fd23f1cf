"""`spill_max = inf`: no limit on spill."""

import json
import math

import pytest
from support import command, thermal

import hydrothermal as ht

OUTPUTS = {
    "surface": {"power": {"q": 1}},
    "planes": {"planes": [{"q": 1}, {"q": 1, "spill": -0.001, "constant": 5}]},
    "clipped": {"power": {"q": 1.1, "constant": -1}, "negative_power": "clip"},
    "zones": {"power": {"q": 1}, "prohibited_discharge": [[2, 4]]},
    "total": {"power": {"q": 1}, "water": 30},
}


def flood(spill_max=math.inf, output="surface"):
    """Both reservoirs overflow, and their turbines give 10 MW each."""
    plant = {"v_initial": 50, "v_max": 60, "q_max": 10, "spill_max": spill_max, **OUTPUTS[output]}
    reservoirs = [
        {"name": "Upper", "inflow": [500, 900, 100], "downstream": "Lower", **plant},
        {"name": "Lower", **plant},
    ]
    return ht.load({"name": "flood", "demand": [100] * 3, "thermal": [thermal(quadratic=0)], "reservoir": reservoirs})


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("method", ["auto", "global"])
def test_a_flood_passes(method, output):
    assert ht.solve(flood(output=output), method).objective == pytest.approx(2400)


@pytest.mark.parametrize("output", ["surface", "planes", "clipped", "zones"])
def test_a_flood_passes_by_a_heuristic(output):
    assert ht.solve(flood(output=output), "pso", seed=1, iterations=20).objective == pytest.approx(2400, rel=1e-3)


def test_ipopt_and_rolling_windows():
    assert ht.solve(flood(), "ipopt").objective == pytest.approx(2400)
    assert ht.solve_rolling(flood(), 1, 0).objective == pytest.approx(2400)


def test_none_still_means_no_spill():
    assert flood(None).reservoir[0].spill_max == 0.0
    assert ht.solve(flood(None)).status == "infeasible"


@pytest.mark.parametrize("wrong", [-math.inf, math.nan, "-inf", "lots"])
def test_only_plus_infinity_is_no_limit(wrong):
    with pytest.raises(ht.InputError, match="spill_max"):
        flood(wrong)


@pytest.mark.parametrize("target", ["case.toml", "case.json", "case.xlsx", "folder"])
def test_it_is_saved_and_loaded(target, tmp_path):
    ht.save(flood(), tmp_path / target)
    assert ht.load(tmp_path / target) == flood() == ht.load(ht.to_tables(flood())) == flood("Infinity")
    assert ht.load(tmp_path / target).reservoir[0].spill_max == math.inf


def test_a_saved_result_stays_strict_json(tmp_path):
    ht.save(flood(), tmp_path / "case.json")
    assert strict(command("solve", tmp_path / "case.json", "--json", "--out", tmp_path / "out").stdout)["case"]
    assert strict((tmp_path / "out" / "result.json").read_text())["case"]["reservoir"][0]["spill_max"] == "inf"
    result = ht.load_result(tmp_path / "out")
    result.save(tmp_path / "result.xlsx")
    assert ht.load_result(tmp_path / "result.xlsx").case == result.case == flood()
    assert ht.next_case(result).reservoir[0].spill_max == math.inf
