"""An objective is called unbounded only with a verified schedule and an improving ray, on every method and route."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog
from support import ROUTES, command, reservoir, thermal, write_json

import hydrothermal as ht
from hydrothermal.solvers.algorithms import local_nlp
from hydrothermal.solvers.certificates import rays
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.diagnosis import quick
from hydrothermal.solvers.program.matrix_form import Linear, Program, Rows
from hydrothermal.solvers.results.verdict import inside

CHEAP, MARKET = thermal("A", 0, 10), {"name": "M", "price": 50}
VALVE, OFF = {"amplitude": 10, "frequency": 0.1}, {"initial_hours": -1}
SMALL = {"p_min": 5, "p_max": 20}


def selling(*units, **fields):
    return {"demand": [10], "thermal": list(units), "market": [MARKET], **fields}


UNBOUNDED = {
    "linear": (selling(CHEAP), ["highs", "ipopt", "global"]),
    "smooth": (selling(CHEAP, thermal("B", 0.1, 3)), ["ipopt", "global"]),
    "valve beside it": (selling(CHEAP, thermal("B", 0, 20, valve=VALVE, **SMALL)), ["ipopt", "global"]),
    "valve on the ray": (selling({**CHEAP, "valve": VALVE}), ["ipopt", "global"]),
    "zone on the ray": (selling({**CHEAP, "prohibited_power": [[20, 30]]}), ["ipopt", "global"]),
    "commitment": (selling(CHEAP, thermal("B", 0.1, 0, commitment=OFF, **SMALL)), ["global"]),
    "linear commitment": (selling(CHEAP, thermal("B", 0, 20, commitment=OFF, **SMALL)), ["highs", "global"]),
    "concave cost": (selling(thermal("A", -0.01, 100)), ["ipopt", "global"]),
    "curved surface": (selling(CHEAP, reservoir=[reservoir(power={"q": 2, "q2": -0.05})]), ["ipopt", "global"]),
    "thin margin": (selling(thermal("A", 0, 49.999)), ["highs", "ipopt"]),
    "one period of two": (selling(CHEAP, demand=[10, 10], market=[{"name": "M", "price": [5, 50]}]), ["highs"]),
}


def is_unbounded(result):
    claimed = inside(result).outcome.unbounded
    assert claimed == ("without end" in result.message)
    return claimed and (result.status, result.objective, result.bound) == ("unsolved", None, None)


@pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")
@pytest.mark.parametrize("name", UNBOUNDED)
def test_every_method_gives_the_same_answer(name):
    case, methods = UNBOUNDED[name]
    results = [*(ht.solve(case, method) for method in ("auto", *methods)), ht.solve(ht.build(case))]
    assert all(map(is_unbounded, results)), results
    assert len({result.message for result in results}) == 1


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("screened", [True, False])
def test_every_route_gives_the_same_answer(route, screened, monkeypatch):
    """Without the quick screen, the solver's own termination leads to the test."""
    monkeypatch.setattr(quick, "may_be_unbounded", lambda _: screened)
    monkeypatch.setattr(
        local_nlp, "_attempts", lambda program, _: [(program, {**local_nlp.OPTIONS, "max_iter": 100}, None)]
    )
    result = ht.solve(UNBOUNDED["smooth"][0], "ipopt", ipopt=route)
    assert is_unbounded(result)
    assert "power[A,1] rises and power[M,1] falls" in result.message


def test_the_command_fails(tmp_path):
    ran = command("solve", write_json(tmp_path / "case.json", UNBOUNDED["valve beside it"][0]))
    assert (ran.exit_code, "unsolved (the objective is unbounded)" in ran.stdout) == (1, True)


def test_a_saved_result_stays_unbounded():
    assert is_unbounded(ht.load_result(ht.solve(selling(CHEAP)).to_dict()))


@pytest.mark.parametrize(("quadratic", "method"), [(0, "auto"), (0, "highs"), (0, "global"), (0.1, "auto")])
def test_a_case_whose_relaxation_alone_is_unbounded_is_infeasible(quadratic, method):
    """B gives 0 or at least 5 MW, and its group asks for 1 to 2."""
    group = {"name": "g", "units": ["B"], "p_min": 1, "p_max": 2}
    result = ht.solve(selling(CHEAP, thermal("B", quadratic, 20, commitment=OFF, **SMALL), group=[group]), method)
    assert (result.status, is_unbounded(result)) == ("infeasible", False)
    assert result.violations


@pytest.mark.parametrize(
    ("case", "cost"),
    [
        (selling(thermal("A", 0, 50)), 500),
        (selling(thermal("A", 1e-4, 10)), 500 - 40**2 / 4e-4),
        (selling(CHEAP, group=[{"name": "g", "units": ["A"], "p_max": 1e5}]), 500 - 40e5),
        (selling({**CHEAP, "ramp_up": 100, "p_initial": 0}), 500 - 40 * 100),
    ],
)
def test_a_bounded_case_is_solved(case, cost):
    assert ht.solve(case).objective == pytest.approx(cost)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_ray_in_the_users_variables(sense):
    model = ht.build({"demand": [10], "thermal": [thermal(p_max=20)]})
    model.y, model.z = pyo.Var(), pyo.Var()
    model.objective.expr = sense * (model.total["cost"] + (model.y - model.z) ** 2 - model.y)
    model.objective.sense = sense
    result = ht.solve(model)
    assert is_unbounded(result)
    assert ("falls without end" in result.message) == (sense == pyo.minimize)
    model.z.setub(3)
    assert ht.solve(model).objective == pytest.approx(sense * (101 - 3.25))


def test_a_ray_that_breaks_the_case_shows_nothing():
    model = ht.build(selling({**CHEAP, "p_max": 50}))
    model.power["A", 1].setub(None)
    result = ht.solve(model, "highs")
    assert (result.status, is_unbounded(result)) == ("unsolved", False)


def test_a_linear_program_has_a_ray_exactly_if_scipy_finds_it_unbounded():
    verdicts = set()
    for seed in range(int(os.environ.get("HYDROTHERMAL_CASES", 100))):
        random = np.random.default_rng(seed)
        matrix, cost = random.integers(-2, 3, (3, 4)).astype(float), random.integers(-2, 3, 4).astype(float)
        low, high = random.choice([-np.inf, -1.0], 4), random.choice([np.inf, 1.0], 4)
        rows, zero = Rows(np.zeros(3), Linear(*np.nonzero(matrix), matrix[matrix != 0])), np.zeros(4)
        objective = Rows.single(np.arange(4), cost)
        program = Program(objective, rows, np.full(3, -np.inf), np.ones(3), low, high, zero, zero > 0)
        has_optimum = linprog(cost, matrix, np.ones(3), bounds=list(zip(low, high))).status == 0
        assert (rays.improving(program, Control(), zero) is None) == has_optimum, seed
        verdicts.add(has_optimum)
    assert verdicts == {True, False}
