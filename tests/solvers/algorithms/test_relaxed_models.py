"""A built model after Pyomo's `relax_integer_vars`."""

import pyomo.environ as pyo
import pytest
from support import thermal

import hydrothermal as ht


def relaxed(case):
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model := ht.build(case))
    return model


def committed(demand, quadratic=0):
    """A relaxed unit pays its no-load cost of 400 in proportion to its output."""
    cost = {"quadratic": quadratic, "linear": 10, "constant": 400}
    unit = {"name": "T", "cost": cost, "p_min": 20, "p_max": 100, "commitment": {"initial_hours": -1}}
    return {"demand": [demand], "thermal": [unit]}


LOOSER = {
    "linear commitment": (committed(50), 700, "on"),
    "quadratic commitment": (committed(50, 0.01), 725, "on"),
    "valve": (
        {"demand": [50], "thermal": [thermal("T", 0, 10, p_max=200, valve={"amplitude": 90, "frequency": 0.02})]},
        500,
        "valve_point",
    ),
    "concave table": (
        {"demand": [50], "thermal": [{"name": "T", "cost_points": [[0, 0], [50, 1000], [100, 1200]]}]},
        600,
        "cost_table.past",
    ),
    "zone": (
        {
            "demand": [50],
            "thermal": [thermal("A", 0, 10, p_max=100, prohibited_power=[[40, 60]]), thermal("B", 0, 20, p_max=100)],
        },
        500,
        "in_band",
    ),
}


@pytest.mark.parametrize("method", ["auto", "global"])
@pytest.mark.parametrize("name", LOOSER)
def test_the_optimum_is_a_bound(name, method):
    case, bound, variable = LOOSER[name]
    result = ht.solve(model := relaxed(case), method)
    assert (result.status, result.objective, result.bound) == ("unsolved", None, pytest.approx(bound, rel=1e-5))
    assert all(words in result.message for words in ("looser than the case", "is a bound", f"`{variable}`"))
    assert pyo.value(model.objective) == pytest.approx(bound)
    assert result.bound < ht.solve(case).objective - 1


def test_a_maximised_model_gets_an_upper_bound():
    model = relaxed(committed(50))
    model.objective.expr, model.objective.sense = 1000 - model.total["cost"], pyo.maximize
    assert ht.solve(model).bound == pytest.approx(300)


def test_some_integers_may_remain():
    model = relaxed(committed(50, 0.01))
    model.blocks = pyo.Var(within=pyo.Integers)
    model.fuel = pyo.Constraint(expr=model.power["T", 1] <= 30 * model.blocks)
    model.objective.expr += 7 * model.blocks
    assert ht.solve(model).bound == pytest.approx(725 + 14, rel=1e-5)


@pytest.mark.parametrize("quadratic", [0, 0.01])
def test_a_whole_optimum_is_a_schedule(quadratic):
    result = ht.solve(relaxed(committed(100, quadratic)))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1400 + 1e4 * quadratic))


def test_starts_and_stops_may_be_continuous():
    model = ht.build(committed(50))
    model.start.domain = model.stop.domain = pyo.UnitInterval
    result = ht.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(900))


def test_an_infeasible_relaxation_shows_the_case_infeasible():
    model = relaxed(committed(50))
    model.low = pyo.Constraint(expr=model.on["T", 1] <= 0.25)
    assert ht.solve(model).status == "infeasible"


@pytest.mark.parametrize("quadratic", [0, 0.01])
def test_a_row_taken_out_loosens_the_model_too(quadratic):
    """T would serve the first hour alone, but must then stay on, above the second hour's demand."""
    case = committed(100, quadratic)
    case["thermal"][0]["commitment"]["min_up"] = 2
    model = ht.build({"demand": [100, 10], "thermal": [*case["thermal"], thermal("B", 0, 50, p_max=100)]})
    model.min_up.deactivate()
    result = ht.solve(model)
    assert (result.status, result.bound) == ("unsolved", pytest.approx(1900 + 1e4 * quadratic, rel=1e-5))
    assert "looser than the case" in result.message
