"""The Pyomo model in users' hands."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support import OPTIMA, ROUTES

import hydrothermal as ht
from hydrothermal.solvers.program.translation import Translation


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
