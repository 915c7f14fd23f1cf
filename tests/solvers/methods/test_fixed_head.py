"""The papers' fixed-head algorithms against IPOPT."""

import subprocess
import sys

import numpy as np
import pytest
import random_cases
from hypothesis import given
from support import OPTIMA, thermal

import hydrothermal as ht
from hydrothermal.data.formats.reading import published
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms.fixed_head.linearised import Linearised
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead

METHODS = ["analytic", "lambda-gamma", "binary-search", "newton"]
CASES = [name for name in OPTIMA if name.startswith(("kavitha", "vasudevan", "dhillon"))]


def assert_matches_ipopt(result, multipliers=True):
    reference = ht.solve(result.case, "ipopt")
    assert result.status == reference.status == "optimal"
    assert result.objective == pytest.approx(reference.objective, rel=1e-7)
    assert len(result.history) == result.iterations + 1
    if multipliers:
        np.testing.assert_allclose(result.price, reference.price, rtol=1e-4)
        np.testing.assert_allclose(result.water_value, reference.water_value, rtol=1e-4)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("method", METHODS)
def test_reference_cases(name, method):
    if method == "newton" and not name.startswith("kavitha"):
        with pytest.raises(ht.MethodRefused, match="only without losses"):
            ht.solve(name, method)
    else:
        assert_matches_ipopt(ht.solve(name, method))


@pytest.mark.parametrize("method", METHODS)
@given(seed=random_cases.seeds)
def test_random_cases(method, seed):
    assert_matches_ipopt(ht.solve(random_cases.fixed_head(seed, losses=False if method == "newton" else None), method))


def test_the_random_cases_have_limits_that_bind():
    result = ht.solve(random_cases.fixed_head(0, plants=20, periods=24))
    assert sum((result.power[unit.name] >= unit.p_max).sum() for unit in result.case.plants) > 10


@given(random_cases.seeds)
def test_analytic_with_linear_curves_wind_and_every_objective(seed):
    data, rng = random_cases.fixed_head(seed), np.random.default_rng(seed)
    for unit in data["thermal"][:3]:
        unit["cost"]["quadratic"] = 0
    if rng.random() < 0.5:
        data["thermal"][0]["emissions"]["nox"] |= {"exp_amplitude": 0.3, "exp_rate": 0.01}
        data |= {"weights": {"cost": 1, "nox": 0.5, "loss": 2, "risk": 0.3}}
        data |= {"uncertainty": {"cv_power": 0.02, "correlation_power": 0.2}}
    data["wind"] = [{"name": "W", "power": rng.uniform(0, 2, len(data["demand"])), "curtailable": True}]
    assert_matches_ipopt(ht.solve(data, "analytic"), multipliers=False)


@pytest.mark.parametrize("periods", [24, 150])
def test_the_water_jacobian_against_finite_differences(periods):
    data = random_cases.fixed_head(5, plants=5, losses=True, periods=periods)
    result, problem = ht.solve(data), FixedHead(System(ht.load(data)))
    state = problem.start()._replace(power=result.power.to_numpy().T, price=result.price.to_numpy())
    state = state._replace(gamma=result.water_value.iloc[0].to_numpy())
    jacobian = Linearised(problem, state, (problem.low < state.power) & (state.power < problem.high)).jacobian
    plant = result.case.hydro[0]
    fall = state.gamma - ht.solve(result.case.replace_unit(plant.name, water=plant.water + 1e-3)).water_value.iloc[0]
    np.testing.assert_allclose(jacobian @ fall, 1e-3 * np.eye(len(fall))[0], atol=1e-7)


@pytest.mark.parametrize("name", CASES[:3])
def test_newton_needs_no_more_iterations_than_the_paper(name):
    assert ht.solve(name, "newton").iterations <= published("kavitha")["iterations"]


def test_the_papers_loss_treatment_is_not_optimal():
    result = ht.solve("vasudevan-3", "analytic", losses="paper")
    assert result.status == "feasible"
    assert result.details["excess"] == pytest.approx(result.objective / OPTIMA["vasudevan-3"] - 1, rel=0.02)
    marginal = [
        2 * unit.cost.quadratic * result.power[unit.name][18] + unit.cost.linear for unit in result.case.thermal
    ]
    assert marginal[0] == pytest.approx(marginal[1])


def test_fewer_bits_cost_iterations():
    coarse, fine = (ht.solve("vasudevan-3", "binary-search", bits=bits) for bits in (2, 24))
    assert coarse.objective == pytest.approx(fine.objective)
    assert coarse.iterations > 2 * fine.iterations


@pytest.mark.parametrize("method", [*METHODS, "ritz"])
def test_running_out_of_iterations_is_said(method):
    result = ht.solve("kavitha-3", method, max_iterations=1)
    assert result.status == "unsolved"
    assert "max_iterations = 1" in result.message


@pytest.mark.parametrize("method", [*METHODS, "ritz"])
@pytest.mark.parametrize("water", [1, 1e6])
def test_impossible_water_gives_no_schedule(method, water):
    result = ht.solve(ht.load("kavitha-2").replace_unit("H1", water=water), method)
    assert (result.feasible, result.price) == (False, None)
    assert result.message


@pytest.mark.parametrize(
    ("method", "case", "message"),
    [
        ("analytic", "cascade", "analytic needs fixed-head plants; H1 is a reservoir; use ipopt"),
        ("binary-search", "dispatch-13-1800", "T1 has valve points"),
        ("newton", {"demand": [1], "thermal": [thermal(ramp_up=1)]}, "T has ramp limits"),
        ("lambda-gamma", {"demand": [1], "thermal": [thermal(quadratic=0)]}, "positive square term.*T has none"),
    ],
)
def test_refusals_name_the_cause(method, case, message):
    with pytest.raises(ht.MethodRefused, match=message):
        ht.solve(case, method)


def test_auto_picks_analytic_and_falls_back_to_ipopt():
    assert ht.solve("dhillon").method == "analytic"
    saddle = {"demand": [100], "thermal": [thermal("A", -0.01, 12), thermal("B", 0.03, 8)]}
    assert ht.solve(saddle, "analytic").status != "optimal"
    assert (ht.solve(saddle).method, ht.solve(saddle).status) == ("ipopt", "optimal")


def test_no_ipopt_inside():
    code = (
        f"import hydrothermal as ht, sys; [ht.solve('kavitha-2', m) for m in {[*METHODS, 'ritz']}]; print(*sys.modules)"
    )
    assert not {"casadi", "pyomo"} & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
