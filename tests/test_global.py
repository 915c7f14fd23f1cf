"""The global method against enumeration, grids and every other method."""

import itertools
import json
import signal
import subprocess
import time

import numpy as np
import pyomo.environ as pyo
import pytest
import random_cases
from hypothesis import given, settings
from support import BEST_KNOWN, BIN, OPTIMA, POUNCE, thermal

import hydrothermal as ht
from hydrothermal.models import ranges
from hydrothermal.models.completion import closing_output
from hydrothermal.models.evaluator import Evaluation
from hydrothermal.models.referee.production import reservoir_output
from hydrothermal.models.referee.water import volumes
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System


def valve_unit(rng, name):
    unit = thermal(
        name, rng.uniform(0.001, 0.03), rng.uniform(8, 12), p_min=rng.uniform(0, 30), p_max=rng.uniform(200, 300)
    )
    unit["valve"] = {"amplitude": rng.uniform(20, 200), "frequency": rng.uniform(0.03, 0.12)}
    if rng.random() < 0.5:
        unit["prohibited_power"] = [np.sort(rng.uniform(40, 150, 2))]
    return unit


def with_losses(rng, case):
    names = [unit["name"] for kind in ("thermal", "hydro", "reservoir") for unit in case.get(kind, [])]
    matrix = rng.uniform(-1e-4, 2e-4, (len(names), len(names)))  # often indefinite
    return {**case, "losses": {"units": names, "B": (matrix + matrix.T) / 2}} if rng.random() < 0.5 else case


def best_on_grid(system, power, discharge):
    """The least objective among schedules in which the first unit closes the balance."""
    power[:, 0] = closing_output(system, power, 0)
    evaluation = Evaluation(system, Schedule(power, discharge=discharge, spill=0 * discharge))
    return evaluation.objective[evaluation.max_violation < 1e-9].min(initial=np.inf)


def assert_global(case, grid):
    result = ht.solve(case, "global", time_limit=20)
    if grid == np.inf:
        return
    assert result.status == "optimal"
    assert result.bound <= grid * (1 + 1e-8)
    assert result.objective <= grid * (1 + 2e-6)


@given(random_cases.seeds)
def test_dispatch_against_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    case = ht.load(
        with_losses(rng, {"demand": [rng.uniform(200, 500)], "thermal": [valve_unit(rng, n) for n in "ABC"]})
    )
    system = System(case)
    axes = [np.linspace(unit.p_min, unit.p_max, 400) for unit in case.thermal[1:]]
    power = np.stack([np.zeros((400, 400)), *np.meshgrid(*axes)], axis=-1).reshape(-1, 3, 1)
    assert_global(case, best_on_grid(system, power, power[:, :0]))


@settings(max_examples=12)
@given(random_cases.seeds)
def test_a_reservoir_of_any_curvature_against_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    surface = {"v2": rng.uniform(-4e-3, 2e-3), "q2": rng.uniform(-0.5, 0.1), "vq": rng.uniform(0, 0.08), "v": 0.4}
    plant = {"name": "R", "power": {**surface, "q": 6, "constant": rng.uniform(-70, -20)}, "negative_power": "clip"}
    plant |= {"v_initial": 80, "v_min": 60, "v_max": 100, "v_final": 80, "inflow": 10, "q_min": 1, "q_max": 22}
    plant |= {
        "head_volume": str(rng.choice(["end", "start", "mean"])),
        "prohibited_discharge": [np.sort(rng.uniform(7, 14, 2))],
    }
    case = {"demand": rng.uniform(170, 230, 3), "thermal": [valve_unit(rng, "T")], "reservoir": [plant]}
    system = System(ht.load(with_losses(rng, case)))
    first, second = (axis.ravel() for axis in np.meshgrid(*[np.linspace(1, 22, 400)] * 2))
    discharge = np.stack([first, second, 30 - first - second], axis=-1)[:, None]
    output = reservoir_output(system, volumes(system, discharge), discharge, 0 * discharge)
    assert_global(system.case, best_on_grid(system, np.concatenate([0 * output, output], axis=1), discharge))


@given(random_cases.seeds)
def test_a_fixed_head_plant_against_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    plant = {"name": "H", "discharge": {"quadratic": 0.01, "linear": 1}, "water": rng.uniform(80, 200), "p_max": 100}
    case = {"demand": rng.uniform(150, 230, 2), "thermal": [valve_unit(rng, "T")], "hydro": [plant]}
    system = System(ht.load(with_losses(rng, case)))
    flow = np.linspace(0, plant["water"], 50_000)[:, None] * [1, -1] + [0, plant["water"]]
    output = (np.sqrt(1 + 0.04 * flow) - 1)[:, None] / 0.02
    assert_global(system.case, best_on_grid(system, np.concatenate([0 * output, output], axis=1), output[:, :0]))


def test_zones_against_enumeration():
    """Each choice of sides is a convex problem with a proven optimum."""
    smooth = ht.load(random_cases.mixed(11, periods=5, planes=False, extras=False))
    plant, middle = smooth.reservoir[0], ht.solve(smooth).discharge["R0"].mean()
    values = []
    for sides in itertools.product([0, 1], repeat=5):
        model = ht.build(smooth)
        for t, side in enumerate(sides, 1):
            model.discharge["R0", t].bounds = (middle + 1, plant.q_max) if side else (plant.q_min, middle - 1)
        values.append(ht.solve(model).objective or np.inf)
    result = ht.solve(smooth.replace_unit("R0", prohibited_discharge=[[middle - 1, middle + 1]]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(min(values), rel=2e-6))
    assert result.objective > ht.solve(smooth).objective * (1 + 3e-6)


@settings(max_examples=10)
@given(random_cases.seeds)
def test_no_method_beats_the_bound_in_any_mix(seed):
    case = random_cases.rugged(seed)
    result = ht.solve(case, "global", time_limit=2)
    rivals = [ht.solve(case, "ipopt"), *(ht.solve(case, m, iterations=60, polish=True) for m in ("pso", "ga"))]
    assert result.feasible
    assert all(result.bound <= rival.objective + 1e-7 * abs(rival.objective) for rival in rivals if rival.feasible)


@given(random_cases.seeds)
def test_the_derived_ranges_hold_every_optimum(seed):
    result = ht.solve(random_cases.mixed(seed))
    system = System(result.case)
    water = ranges.water_ranges(system)
    tables = result.discharge[list(result.volume)], result.spill, result.volume, result.power
    for table, (low, high) in zip(tables, (*water[:3], ranges.power_range(system, water))):
        assert (low - 1e-5 <= table.to_numpy().T).all()
        assert (high + 1e-5 >= table.to_numpy().T).all()


@pytest.mark.parametrize("name", ["dispatch-13-1800", "dispatch-40-10500", "cascade-clip"])
def test_proven_optima(name):
    result = ht.solve(name, time_limit=240)
    assert (result.method, result.status) == ("global", "optimal")
    assert result.objective == pytest.approx(BEST_KNOWN[name], abs=0.005)
    assert "fixed" in result.details["prices"]


@pytest.mark.parametrize("seconds", [0.01, 2])
def test_any_time_limit_gives_a_valid_bound(seconds):
    seen = []
    result = ht.solve("cascade-valve-zones", time_limit=seconds, progress=seen.append)
    assert result.bound < BEST_KNOWN["cascade-valve-zones"]
    assert "time limit" in result.message
    assert result.history["bound"].is_monotonic_increasing
    assert seen[-1].bound == pytest.approx(result.bound)


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_ipopt_gives_a_local_optimum(name):
    result = ht.solve(name, "ipopt")
    assert (result.status, result.bound) == ("local", None)
    assert result.objective < 1.03 * BEST_KNOWN[name]


def test_the_last_solve_runs_on_the_chosen_executable():
    assert ht.solve("dispatch-13-1800", ipopt=POUNCE).solver == "SCIP and executable pounce"


def test_the_exact_model_agrees_with_the_evaluator_and_takes_constraints():
    model = ht.build("dispatch-13-1800")
    model.cap = pyo.Constraint(expr=model.power["T1", 1] + model.power["T4", 1] <= 600)
    result = ht.solve(model)
    assert (result.status, "own_objective" in result.details) == ("optimal", False)
    assert result.power["T1"][1] + result.power["T4"][1] <= 600 + 1e-4
    assert pyo.value(model.objective) == pytest.approx(result.objective)
    assert all(variable.value == round(variable.value) for variable in model.valve_point.values())


def test_a_users_own_binaries():
    model = ht.build({"demand": [50, 150], "thermal": [thermal("A", 0.1), thermal("B", 0.1, p_max=100)]})
    model.on = pyo.Var(model.periods, within=pyo.Binary)
    model.needs_on = pyo.Constraint(model.periods, rule=lambda m, t: m.power["B", t] <= 100 * m.on[t])
    model.objective.expr += 200 * sum(model.on.values())
    result = ht.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(750 + 2625 + 200))
    with pytest.raises(ht.MethodRefused, match="use global"):
        ht.solve(model, "ipopt")


def test_clipping_with_planes_and_without_upper_limits():
    plant = {"name": "R", "v_initial": 0, "inflow": 3, "planes": [{"q": 10, "constant": -40}], "negative_power": "clip"}
    unit = thermal(quadratic=0, prohibited_power=[[10, 20]])
    result = ht.solve({"demand": [100, 100], "thermal": [unit], "reservoir": [plant]})
    assert (result.status, result.power["R"].to_list()) == ("optimal", pytest.approx([0, 20]))


def test_independent_periods_are_solved_apart():
    case = ht.load("dispatch-13-1800").replace(demand=[1800, 2520, 1800], hours=[1, 2, 3])
    result = ht.solve(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 * 17_963.829 + 2 * 24_169.918))


def test_a_demand_inside_a_zone_is_proven_infeasible():
    result = ht.solve({"demand": [50], "thermal": [thermal(p_max=100, prohibited_power=[[40, 60]])]})
    assert (result.status, result.power, result.bound) == ("infeasible", None, None)


def test_smooth_cases():
    assert ht.solve("cascade", "global").objective == pytest.approx(OPTIMA["cascade"])
    concave = {"demand": [100], "thermal": [thermal("A", -0.02, 10, p_max=100), thermal("B", -0.04, 11.5, p_max=100)]}
    result = ht.solve(concave, "global")
    assert (result.status, result.objective) == ("optimal", pytest.approx(750))


def test_ctrl_c_keeps_the_best_schedule(tmp_path):
    # A shell's background job ignores Ctrl-C, and so do its children unless it is restored.
    restore = "import os, signal as s, sys; s.signal(s.SIGINT, s.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
    command = [BIN / "hydrothermal", "solve", "cascade-3-thermal", "--json", "--out", tmp_path]
    arguments = [BIN / "python", "-c", restore, *command]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as running:
        while "best" not in running.stderr.readline():
            assert running.poll() is None
        time.sleep(0.2)
        running.send_signal(signal.SIGINT)
        document = json.loads(running.stdout.read())
    assert (running.returncode, document["message"]) == (0, "interrupted")
    assert ht.load_result(tmp_path).objective == document["objective"] > document["bound"]


def test_ramps_between_valve_point_units():
    """The smooth start ends near the wrong valve points, and sharing each period anew must keep the ramps."""
    units = [{**dict(unit), "ramp_up": 120, "ramp_down": 120} for unit in ht.load("dispatch-13-1800").thermal[:6]]
    case = {"demand": 1100 + 250 * np.sin(np.arange(6)), "thermal": units}
    result = ht.solve(case, time_limit=4)
    assert result.bound <= result.objective < 0.999 * ht.solve(case, "ipopt").objective
