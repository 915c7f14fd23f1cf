"""A user's term that is not a number: the solve starts again elsewhere, and such a point is never a schedule."""

import json

import pyomo.environ as pyo
import pytest
from support import ROUTES, thermal

import hydrothermal as ht
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms import evaluable_start
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.verdict import inside

CASE = {"demand": [100], "thermal": [thermal("A", 0, 10, p_max=400)]}
# The start, the term in the objective, the term that the output of 100 MW limits, and the optimal y.
TERMS = {
    "overflow in a row": (800, lambda y: -y, pyo.exp, 4.60517),
    "power in a row": (0, lambda y: -y, lambda y: y**1.5, 100 ** (2 / 3)),
    "power in the objective": (0, lambda y: y**1.5 - 3 * y, None, 4),
    "logarithm at zero": (0, lambda y: y - pyo.log(y), None, 1),
    "root of a negative number": (0, lambda y: y - 4 * pyo.sqrt(y - 5), None, 9),
}


def with_term(name):
    start, cost, limited, _ = TERMS[name]
    model = ht.build(CASE)
    model.y = pyo.Var(initialize=start)
    model.objective.expr += cost(model.y)
    if limited:
        model.own = pyo.Constraint(expr=limited(model.y) <= model.power["A", 1])
    return model


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", TERMS)
def test_the_solve_starts_again(name, route):
    result = ht.solve(model := with_term(name), "ipopt", ipopt=route)
    assert result.status in ("local", "optimal")
    assert model.y.value == pytest.approx(TERMS[name][3], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "culprit"),
    [
        ("overflow in a row", "own"),
        ("logarithm at zero", "the objective"),
        ("root of a negative number", "the objective"),
    ],
)
def test_without_a_better_start_it_is_a_violation(name, culprit, monkeypatch):
    monkeypatch.setattr(evaluable_start, "evaluable", lambda _: None)
    model = with_term(name)
    result = ht.solve(model, "ipopt", ipopt="bundled")
    assert (result.status, result.objective) == ("unsolved", None)
    assert f"{culprit} is not a finite number" in str(result)
    assert ht.load_result(json.loads(json.dumps(result.to_dict(), allow_nan=False))).status == "unsolved"


@pytest.mark.parametrize("route", ROUTES[::2])
@pytest.mark.parametrize("method", ["auto", "ipopt"])
def test_a_row_that_has_a_value_nowhere(route, method):
    model = ht.build(CASE)
    model.y = pyo.Var(bounds=(-2, -1))
    model.own = pyo.Constraint(expr=pyo.log(model.y) <= model.power["A", 1])
    assert not ht.solve(model, method, ipopt=route).feasible


@pytest.mark.parametrize("bound", [float("nan"), float("inf"), float("-inf")])
def test_a_bound_that_is_not_a_number_is_no_bound(bound):
    schedule = inside(ht.solve(CASE)).schedule
    result = ht.Result(System(ht.load(CASE)), Outcome(schedule, bound=bound), "mock")
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
