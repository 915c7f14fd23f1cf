import itertools
import json

import numpy as np
import pytest
import random_cases
from hypothesis import given, settings
from support import OPTIMA, command, thermal

import hydrothermal as ht
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import run
from hydrothermal.studies.rolling import horizon


def days(name, count):
    case = ht.load(name)
    plants = [{**dict(plant), "inflow": plant.inflow * count} for plant in case.reservoir]
    hydro = [{**dict(plant), "water": plant.water * count} for plant in case.hydro]
    return case.replace(demand=case.demand * count, reservoir=plants, hydro=hydro)


def test_day_two_after_day_one_is_feasible_over_both_days():
    one = ht.solve(
        ht.load("cascade").replace(start="2026-03-28", timezone="Europe/Oslo").replace_unit("T1", ramp_down=400)
    )
    case = ht.next_case(one, demand=np.array(one.case.demand) - 300)
    assert case.unit("T1").p_initial == one.power["T1"].iloc[-1]
    assert sum(case.unit("H3").past_release) == pytest.approx(one.in_transit["H3"])
    two = ht.solve(case)
    assert (two.power.index[0].isoformat(), two.power.index[-1].hour) == ("2026-03-29T00:00:00+01:00", 0)
    both = days("cascade", 2).replace(demand=one.case.demand + case.demand).replace_unit("T1", ramp_down=400)
    stitched = {header: np.r_[one.schedule[header], two.schedule[header]] for header in one.schedule}
    assert ht.solve(both, lambda case: stitched).objective == pytest.approx(one.objective + two.objective)


@settings(max_examples=10)
@given(random_cases.seeds)
def test_a_stitched_schedule_passes_the_verifier_for_any_steps_and_delays(seed):
    case = ht.load(random_cases.mixed(seed, periods=20))
    result = ht.solve_rolling(case, window=3, look_ahead=1)
    assert result.feasible
    assert result.objective >= ht.solve(case).bound - 1e-3


@pytest.mark.parametrize("name", ["cascade", "kavitha-3"])
def test_a_week_day_by_day_is_close_to_the_optimum(name):
    week = days(name, 7)
    result = ht.solve_rolling(week, window=24)
    assert (result.status, result.iterations, result.bound) == ("feasible", 6, None)
    assert 1 - 1e-9 < result.objective / ht.solve(week).objective < 1.002
    assert len(result.price) == 168


def test_a_peak_that_the_blocks_hide_makes_it_step_back():
    plant = {"name": "R", "v_initial": 60, "q_max": 60, "power": {"q": 1}}
    demand = [90] * 58 + [150, 10]
    result = ht.solve_rolling({"demand": demand, "thermal": [thermal(p_max=100)], "reservoir": [plant]}, 2, 0)
    assert result.power["R"][59] >= 50 - 1e-6


def test_command():
    document = json.loads(command("solve", "cascade", "--window", 6, "--look-ahead", 3, "--json").stdout)
    assert document["status"] == "feasible"
    assert document["objective"] == pytest.approx(OPTIMA["cascade"], rel=1e-4)


def test_a_wind_farm_keeps_its_bus():
    """The line carries 60, 30, 20 and 60 MW of wind, and gas makes the other 220 MWh at 50."""
    case = {
        "bus": [{"name": "a"}, {"name": "b", "demand": [80, 150, 90, 70]}],
        "line": [{"name": "ab", "source": "a", "target": "b", "reactance": 0.1, "limit": 60}],
        "wind": [{"name": "W", "bus": "a", "power": [70, 30, 20, 90], "curtailable": True}],
        "thermal": [thermal("Gas", 0, 50, bus="b", p_max=200)],
    }
    result = ht.solve_rolling(case, 1)
    assert result.objective == pytest.approx(11_000)
    assert (result.details["cut_short"], result.message) == ([], "stitched from windows of 1 period")


def test_a_block_may_average_a_minimum_to_below_a_table():
    unit = {"name": "T", "cost_points": [[20, 200], [100, 1000]], "p_min": [0, 30] * 15}
    assert ht.solve_rolling({"demand": [50] * 30, "thermal": [unit]}, 2, 0).objective == pytest.approx(15_000)


def test_limits_that_are_lifted_in_turn_are_not_lifted_together():
    markets = [
        {"name": "Cheap", "price": 10, "buy_max": ["inf", 5] * 15, "sell_max": 0},
        {"name": "Expensive", "price": 20, "buy_max": 0, "sell_max": [5, "inf"] * 15},
    ]
    assert ht.solve_rolling({"demand": [0] * 30, "market": markets}, 2, 0).objective == pytest.approx(-30 * 5 * 10)


def stopping(monkeypatch, endings):
    """Let the solves with these numbers end at the time limit: with a gap, with no bound (None), or "unsolved"."""
    numbers = itertools.count(1)

    def run_and_stop(system, *arguments):
        result = run(system, *arguments)
        if (number := next(numbers)) not in endings:
            return result
        gap, schedule = endings[number], inside(result).schedule
        bound = result.objective * (1 - gap) if isinstance(gap, float) else None
        outcome = Outcome(None if gap == "unsolved" else schedule, bound=bound, termination=Termination.TIME_LIMIT)
        return ht.Result(system, outcome, result.method)

    monkeypatch.setattr(horizon, "run", run_and_stop)


def test_windows_that_were_cut_short_are_named_with_their_gaps(monkeypatch):
    stopping(monkeypatch, {1: 0.25, 3: None})
    result = ht.solve_rolling({"demand": [50] * 7, "thermal": [thermal()]}, 2, 1)
    told = "the time limit cut short 2 of the 3 windows: periods 1 to 2 (gap 25.0000%), periods 5 to 7 (no bound)"
    assert told in str(result)
    assert ht.load_result(result.to_dict()).details["cut_short"] == [
        {"first_period": 1, "last_period": 2, "gap": pytest.approx(0.25), "stopped_by": "the time limit"},
        {"first_period": 5, "last_period": 7, "gap": None, "stopped_by": "the time limit"},
    ]
    assert result.history["gap"][0] == pytest.approx(0.25)


def test_a_window_that_was_solved_again_is_not_named(monkeypatch):
    stopping(monkeypatch, {1: 0.5, 2: 0.25, 3: "unsolved"})
    result = ht.solve_rolling({"demand": [50] * 9, "thermal": [thermal()]}, 2, 0)
    assert [window["first_period"] for window in result.details["cut_short"]] == [1]
    assert "the time limit left no schedule for periods 5 to 6" in result.message


def test_a_solve_of_the_whole_horizon_in_place_of_windows_says_so(monkeypatch):
    stopping(monkeypatch, {1: "unsolved"})
    result = ht.solve_rolling({"demand": [50] * 5, "thermal": [thermal()]}, 2, 2)
    assert (result.status, "no schedule for periods 1 to 2" in result.message) == ("optimal", True)
    assert "the whole horizon was solved at once" in result.message


def test_a_method_that_outlasts_the_time_limit_is_cut_short():
    case = {"demand": [50] * 3, "thermal": [thermal()]}
    result = ht.solve_rolling(case, 1, 0, lambda part: {"power:T": part.demand}, time_limit=1e-9)
    assert [window["first_period"] for window in result.details["cut_short"]] == [1, 2, 3]
