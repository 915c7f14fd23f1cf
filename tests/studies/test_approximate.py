"""Planes and surfaces that are derived from turbines, against outputs worked by hand."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import hydrothermal as ht
from hydrothermal.cli import app

TURBINE = {"name": "G", "reservoir": "Lake", "count": 2, "efficiency": 0.9, "q_max": 50}
LAKE = {"name": "Lake", "v_initial": 5, "v_max": 10, "v_final": 4.5, "level_points": [[0, 95], [10, 105]]}


def river(lake=(), turbine=(), **others):
    return ht.Case(
        units={"flow": "m3/s", "volume": "hm3"},
        demand=[150, 200, 170],
        thermal=[{"name": "T", "cost": {"quadratic": 0.05, "linear": 20}, "p_max": 300}],
        reservoir=[{**LAKE, "tailwater_points": [[0, 0], [100, 4]], **dict(lake)}],
        turbine=[{**TURBINE, **dict(turbine)}],
        **others,
    )


def test_a_surface_is_exact_where_the_physics_is_quadratic():
    """P = 0.00981 × 0.9 × (95 + V − 0.04 Q) × Q."""
    case, errors, dropped = ht.approximate(river(), "power")
    surface = case.reservoir[0].power
    assert [surface.q, surface.vq, surface.q2] == pytest.approx(0.00981 * 0.9 * np.array([95, 1, -0.04]), rel=1e-6)
    assert errors.loc["Lake"].max() < 1e-6
    assert (dropped, case.turbine, case.reservoir[0].q_max) == ((), (), 100)
    best = ht.solve(case)
    assert ht.check(river(), best, time_limit=2).feasible
    assert ht.solve(case, "ritz").objective == pytest.approx(best.objective, rel=1e-3)
    assert ht.solve(case, "pso", iterations=5).feasible


def test_the_reported_error_of_planes_is_that_against_the_formula():
    case, errors, _ = ht.approximate(river())
    flow, volume = np.meshgrid(np.linspace(0, 100, 101), np.linspace(4.5, 5, 7))
    fitted = np.min([one.q * flow + one.v * volume + one.constant for one in case.reservoir[0].planes], axis=0)
    error = np.abs(fitted - 0.00981 * 0.9 * (95 + volume - 0.04 * flow) * flow)
    assert error.max() == pytest.approx(errors.at["Lake", "largest_mw"], rel=0.2)
    assert errors.at["Lake", "largest_percent"] < 0.5
    assert fitted[:, 0] == pytest.approx(0, abs=1e-9)
    assert ht.solve(case).status == "optimal"


def test_what_is_left_out_is_listed_and_outages_limit_the_flow():
    rules = {"initial_hours": 1, "startup": [{"cost": 10}]}
    case = river(
        {"level_ramp_down": 1},
        {"q_min": 40, "commitment": rules, "outage": [False, True, False]},
        group=[{"name": "Cable", "units": ["G 1"], "p_max": 40}],
        reserve=[{"name": "Spinning", "requirement": 1, "units": ["G", "T"]}],
    )
    fitted = ht.approximate(case)
    assert all(word in fitted.dropped[0] for word in ("least flows", "start and stop costs", "level_ramp_down"))
    assert fitted.dropped[1].startswith("group Cable")
    assert (fitted.case.reserve[0].units, fitted.case.reservoir[0].q_max) == (("Lake", "T"), (100, 0, 100))
    assert fitted.errors.at["Lake", "unrunnable_percent"] == pytest.approx(70, abs=0.2)


def test_the_command_writes_the_case(tmp_path):
    ht.save(river(), tmp_path / "river.toml")
    given = ["approximate", str(tmp_path / "river.toml"), str(tmp_path / "fit.toml"), "--form", "power"]
    assert json.loads(CliRunner().invoke(app, [*given, "--json"]).stdout)["errors"][0]["plant"] == "Lake"
    assert ht.load(tmp_path / "fit.toml").reservoir[0].power.q > 0


def test_a_wrong_form_and_a_case_without_turbines_are_refused():
    with pytest.raises(ht.InputError, match="'planes' or 'power'"):
        ht.approximate(river(), "cubic")
    with pytest.raises(ht.InputError, match="has no turbines"):
        ht.approximate("kavitha-1")


@pytest.mark.parametrize("method", ["newton", "lambda-gamma", "analytic", "binary-search", "ritz", "pso", "ga"])
def test_the_papers_methods_refuse_the_turbines_themselves(method):
    with pytest.raises(ht.MethodRefused, match="use turbines"):
        ht.solve(river(), method)


@pytest.mark.parametrize("form", ["planes", "power"])
def test_the_greatest_output_is_kept_where_only_some_turbines_have_a_p_max(form):
    """At the highest head of 100 m, the turbine without a p_max gives 0.00981 × 0.9 × 100 × 50 MW."""
    turbines = [{**TURBINE, "count": 1, "p_max": 30}, {**TURBINE, "count": 1, "name": "K", "efficiency": 0.9}]
    case = river({"tailwater_points": [[0, 0], [100, 1e-6]]}).replace(turbine=turbines)
    plant = ht.approximate(case, form).case.reservoir[0]
    assert plant.p_max == pytest.approx(30 + 44.145, rel=1e-3)
    if form == "power":
        flow = 50 + 30 / 0.8829
        assert (plant.power.q + plant.power.q2 * flow + plant.power.vq * 5) * flow <= plant.p_max * (1 + 1e-3)
