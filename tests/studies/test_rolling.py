import json

import numpy as np
import pytest
import random_cases
from hypothesis import given, settings
from support import OPTIMA, command, thermal

import hydrothermal as ht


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
def test_a_stitched_schedule_passes_the_evaluator_for_any_steps_and_delays(seed):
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
