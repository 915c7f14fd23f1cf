"""The Pyomo model in users' hands, the proof, and the two routes to IPOPT."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.linalg import null_space
from support import OPTIMA, POUNCE, ROUTES, thermal

import hydrothermal as ht
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.engines import local, proof
from hydrothermal.solvers.engines.program import Point
from hydrothermal.solvers.engines.translation import Translation


@pytest.mark.parametrize("route", ROUTES)
def test_a_users_constraint_is_honoured(route):
    model = ht.build("cascade")
    model.cap = pyo.Constraint(model.periods, rule=lambda m, t: m.power["T1", t] <= 1850)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = ht.solve(model, ipopt=route)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(ht.solve(ht.load("cascade").replace_unit("T1", p_max=1850)).objective)
    assert result.objective > OPTIMA["cascade"] + 1
    assert model.power["T1", 10].value == pytest.approx(1850)
    assert model.dual[model.cap[10]] < 0


def test_changes_between_solves_are_seen():
    model = ht.build("kavitha-1")
    model.share = pyo.Param(initialize=1.0, mutable=True)
    model.cap = pyo.Constraint(expr=model.share * model.power["T1", 18] <= 470)
    assert ht.solve(model).power["T1"][18] == pytest.approx(470)
    model.share = 1.01
    assert ht.solve(model).power["T1"][18] == pytest.approx(470 / 1.01)
    model.cap.deactivate()
    assert ht.solve(model).objective == pytest.approx(OPTIMA["kavitha-1"])
    model.power["T1", 1].fix(200)
    assert ht.solve(model.clone()).power["T1"][1] == 200


def test_new_demand_inflow_and_weights_need_no_rebuild():
    case, model = ht.load("bayon"), ht.build("bayon")
    cold, rows = ht.solve(model), Translation.of(model).program.rows
    changes = {"demand": np.array(case.demand) * 1.01, "weights": {"cost": 1, "emission": 0.1}}
    ht.update(model, inflow={"H4": 6e7}, **changes)
    again = ht.solve(model)
    assert Translation.of(model).program.rows is rows
    assert again.iterations < cold.iterations
    assert again.objective == pytest.approx(ht.solve(case.replace(**changes).replace_unit("H4", inflow=6e7)).objective)
    model.demand[3] = 1300
    assert ht.solve(model).case.demand[2] == 1300
    with pytest.raises(ht.InputError, match="25 values"):
        ht.update(model, demand=[1300] * 25)


def test_one_model_follows_its_weights_and_the_parts_of_its_objective():
    model = ht.build("dhillon")
    for weights in ({"cost": 1}, {"nox": 1, "risk": 2}, {"cost": 0.1, "nox": 3}, {"cost": 1}):
        result = ht.solve(model, weights=weights)
        assert "own_objective" not in result.details
        assert result.objective == pytest.approx(ht.solve("dhillon", "analytic", weights=weights).objective, rel=1e-7)
    model.total["cost"].expr = model.total["cost"].expr + 5 * model.total["nox"]
    both = ht.solve("dhillon", "analytic", weights={"cost": 1, "nox": 5})
    assert ht.solve(model).objective == pytest.approx(both.objective, rel=1e-7)


def test_a_users_own_objective_is_the_one_reported():
    model = ht.build("kavitha-1")
    model.peak = pyo.Var()
    model.under_peak = pyo.Constraint(model.periods, rule=lambda m, t: m.power["T1", t] <= m.peak)
    model.objective.expr = model.total["cost"] + 50 * model.peak
    result = ht.solve(model)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(result.objectives["cost"] + 50 * result.power["T1"].max())


def test_dropping_a_constraint_of_the_case_gives_no_schedule():
    model = ht.build("cascade")
    model.final_volume["H4"].deactivate()
    result = ht.solve(model)
    assert (result.status, result.power, result.violations[0].constraint) == ("unsolved", None, "v_final")


def test_a_concave_cost_is_never_called_optimal_at_a_worse_point():
    units = [thermal("A", -0.02, 10, p_max=100), thermal("B", -0.04, 11.5, p_max=100)]
    model = ht.build({"demand": [100], "thermal": units})
    model.power["A", 1].value, model.power["B", 1].value = 99, 1
    result = ht.solve(model, "ipopt")
    assert (result.status, result.bound, result.gap) == ("local", None, None)
    assert (ht.solve(model).status, model.power["B", 1].value) == ("optimal", pytest.approx(100))


def test_convexity_on_the_subspace_of_the_linear_constraints_is_enough():
    result = ht.solve({"demand": [100], "thermal": [thermal("A", -0.01, 12), thermal("B", 0.03, 8)]}, "ipopt")
    assert (result.status, result.power["B"][1]) == ("optimal", pytest.approx(50))


def test_the_proof_for_bayon_by_dense_algebra():
    """Its surfaces are saddles, so the proof rests on the water balances."""
    program = Translation.of(ht.build("bayon")).program
    point = local.optimum(program, Control(ipopt="bundled"))
    free, count = program.low < program.high, len(program.low)
    hessian, linear = np.zeros((count, count)), np.zeros((len(program.rows), count))
    for rows, weights in ((program.objective, np.ones(1)), (program.rows, point.multipliers)):
        np.add.at(hessian, rows.quadratic[1:3], rows.quadratic.value * weights[rows.quadratic.row])
    np.add.at(linear, program.rows.linear[:2], program.rows.linear.value)
    hessian, basis = (hessian + hessian.T)[np.ix_(free, free)], null_space(linear[program.rows.is_linear][:, free])
    assert np.linalg.eigvalsh(hessian)[0] < -1e-6
    assert np.linalg.eigvalsh(basis.T @ hessian @ basis)[0] > 0


def test_wrong_multipliers_give_a_weaker_bound_and_never_a_false_one():
    program, rng = Translation.of(ht.build("cascade")).program, np.random.default_rng(0)
    point = local.optimum(program, Control(ipopt="bundled"))
    for noise in (1e-6, 1e-3, 1e-1):
        x = np.clip(point.x + noise * rng.normal(size=len(point.x)), program.low, program.high)
        multipliers = point.multipliers * (1 + noise * rng.normal(size=len(point.multipliers)))
        assert proof.lower_bound(program, Point(x, multipliers, True, "", "")) < program.value(point.x)


def test_the_bundled_ipopt_solves_any_smooth_model():
    """Problem 71 of Hock and Schittkowski."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.cost = pyo.Objective(expr=-(x[0] * x[3] * (x[0] + x[1] + x[2]) + pyo.exp(pyo.log(x[2]))), sense=pyo.maximize)
    model.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    model.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(pyo.SolverFactory(ht.register_ipopt()).solve(model))
    assert pyo.value(model.cost) == pytest.approx(-17.0140173)
    assert [model.dual[model.product], model.dual[model.sphere]] == pytest.approx([-0.5522937, 0.1614686], rel=1e-5)


@pytest.mark.parametrize(("variable", "folder"), [("IDAES_DATA", "bin"), ("HOME", ".idaes/bin"), ("PATH", ".")])
def test_an_installed_executable_is_found(variable, folder, tmp_path, monkeypatch):
    (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    os.symlink(POUNCE, tmp_path / folder / "ipopt")
    monkeypatch.setenv(variable, str(tmp_path))
    assert ht.solve("kavitha-1", "ipopt").solver == "executable ipopt"


def test_a_broken_executable(tmp_path, monkeypatch):
    (broken := tmp_path / "ipopt").write_text("#!/bin/sh\nexit 3\n")
    broken.chmod(0o755)
    with pytest.raises(ht.InputError, match="did not run as an IPOPT"):
        ht.solve("kavitha-1", "ipopt", ipopt=broken)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.warns(UserWarning, match="the bundled IPOPT is used"):
        assert ht.solve("kavitha-1", "ipopt").status == "optimal"
