"""A user's rows and objective hold at the values that follow from the schedule, or the model is refused."""

import pyomo.environ as pyo
import pytest
from support import reservoir, thermal

import hydrothermal as ht

STARTS = {"initial_hours": -1, "startup": [{"after": 0, "cost": 10}, {"after": 5, "cost": 2000}]}
CUTS = [{"constant": 100, "slopes": {"R": -1}}, {"constant": 20}]
# Each case has one schedule, with its cost and the name that a refusal gives.
CASES = {
    "segments": ({"thermal": [{"name": "T", "cost_points": [[0, 0], [50, 500], [100, 2500]]}]}, 500, "cost_table"),
    "valve": (
        {"thermal": [thermal("T", 0, 10, p_max=99, valve={"amplitude": 900, "frequency": 0.02})]},
        1257.32389,
        "valve_cost",
    ),
    "start": ({"thermal": [thermal("T", 0, 10, p_max=99, commitment=STARTS)]}, 510, "switching_cost"),
    "future": (
        {"thermal": [thermal("T", 0, 10)], "reservoir": [reservoir(v_final=50)], "future_cost": CUTS},
        550,
        "future_cost",
    ),
}


def built(name):
    fields, cost, named = CASES[name]
    return ht.build({"demand": [50], **fields}), cost, named


@pytest.mark.parametrize("method", ["auto", "global"])
@pytest.mark.parametrize("push", ["row", "row on a variable", "objective"])
@pytest.mark.parametrize("name", CASES)
def test_a_cost_that_no_schedule_has_is_refused(name, push, method):
    model, cost, named = built(name)
    model.z = pyo.Var(bounds=(cost + 50, cost + 60))
    if push == "objective":
        model.objective.expr = -model.total["cost"] if name != "future" else (model.total["cost"] - model.z) ** 2
    else:
        model.dear = pyo.Constraint(expr=model.total["cost"] >= (cost + 50 if push == "row" else model.z))
    with pytest.raises(ht.MethodRefused, match=named):
        ht.solve(model, method)


@pytest.mark.parametrize("name", CASES)
def test_a_cost_that_nothing_pushes_is_exact(name):
    """The user's variable only reports the cost, and the objective ignores it."""
    model, cost, _ = built(name)
    model.z = pyo.Var(bounds=(0, 1e4))
    model.report = pyo.Constraint(expr=model.z == model.total["cost"])
    model.objective.expr = (model.power["T", 1] - 40) ** 2
    result = ht.solve(model)
    assert result.objective == pytest.approx(100)
    assert [model.z.value, pyo.value(model.total["cost"]), result.objectives["cost"]] == pytest.approx([cost] * 3)


@pytest.mark.parametrize("name", CASES)
def test_limits_that_the_true_cost_keeps_change_nothing(name):
    model, cost, _ = built(name)
    model.within = pyo.Constraint(expr=(cost - 1, model.total["cost"], cost + 1))
    result = ht.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))


def with_storage(efficiency):
    storage = {
        "name": "S",
        "e_max": 100,
        "e_initial": 0,
        "charge_max": 30,
        "discharge_max": 30,
        "charge_efficiency": efficiency,
    }
    return ht.build({"demand": [50], "thermal": [thermal()], "storage": [storage]})


@pytest.mark.parametrize("method", ["auto", "global"])
def test_an_empty_storage_unit_delivers_nothing(method):
    lossless, lossy = with_storage(1), with_storage(0.9)
    for model in (lossless, lossy):
        model.used = pyo.Constraint(expr=model.delivered["S", 1] >= 10)
    with pytest.raises(ht.MethodRefused, match="at once"):
        ht.solve(lossless, method)
    assert ht.solve(lossy, method).status == "infeasible"


def test_an_idle_storage_unit_reads_zero_both_ways():
    assert ht.solve(model := with_storage(1), "ipopt").status == "optimal"
    assert [model.charged["S", 1].value, model.delivered["S", 1].value] == pytest.approx([0, 0], abs=1e-6)
