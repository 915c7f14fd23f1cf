"""`check` on plants with turbines, against a formula written out here and against brute force."""

import os
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hydrothermal as ht
from hydrothermal.cli import app
from hydrothermal.models.completion import complete, complete_with_turbines
from hydrothermal.models.system import System

SHARED = Path(__file__).parents[3] / "shared" / "cases"
PER_FLOW = 0.00981 * 0.9 * 100
"""MW per m³/s of the plain turbine."""
PLAIN = {"name": "G", "reservoir": "Lake", "count": 2, "efficiency": 0.9, "q_min": 30, "q_max": 50}


def plant(periods, turbines=(PLAIN,), **others):
    """The head is 100 m, to within a micrometre."""
    lake = {"name": "Lake", "v_initial": 500, "v_max": 1000, "level_points": [[0, 99.9999], [1000, 100.0001]]}
    fields = {
        "units": {"flow": "m3/s", "volume": "hm3"},
        "demand": [0] * periods,
        "market": [{"name": "Spot", "price": 40}],
        "reservoir": [{**lake, "tailwater": 0, "end_value": 5000}],
        "turbine": list(turbines),
    }
    return ht.Case(**{**fields, **others})


def chosen(case, discharge, **others):
    given = {("discharge", "Lake"): discharge} | {tuple(key.split(":")): value for key, value in others.items()}
    return complete(System(case), given)[0]


def test_outputs_and_states_follow_from_the_turbines_flows(tmp_path):
    result = ht.check(plant(2), {"turbine_discharge:G 1": [40, 0], "turbine_discharge:G 2": [30, 50]})
    assert result.feasible
    result.save(tmp_path / "out")
    for one in (result, ht.load_result(tmp_path / "out"), ht.check(plant(2), tmp_path / "out")):
        assert one.feasible
        assert one.turbine_power.to_numpy() == pytest.approx(PER_FLOW * np.array([[40, 30], [0, 50]]))
        assert one.on.to_numpy().tolist() == [[1, 1], [0, 1]]
        assert one.discharge["Lake"].tolist() == [70, 50]
        assert one.net_head.to_numpy() == pytest.approx(100)
        assert one.level.to_numpy() == pytest.approx(100)


def test_a_wrong_output_and_a_wrong_sum_are_worded():
    flows = {"turbine_discharge:G 1": [40], "turbine_discharge:G 2": [0]}
    result = ht.check(plant(1), {**flows, "turbine_power:G 1": [40 * PER_FLOW + 2], "discharge:Lake": [45]})
    assert sorted(map(str, result.violations)) == [
        "G 1, period 1: the output differs from what its flow and net head give by 2 MW",
        "Lake, period 1: the discharge differs from the sum of its turbines' flows by 5 m3/s",
    ]
    assert result.nearest.feasible


@pytest.mark.parametrize(
    ("columns", "advice"),
    [({"turbine_discharge:G 1": [40]}, "add turbine_discharge:G 2"), ({"power:Lake": [40]}, "add discharge:Lake")],
)
def test_too_few_columns_are_refused(columns, advice):
    with pytest.raises(ht.InputError, match=advice):
        ht.check(plant(1), columns)


def test_flows_that_cannot_be_run_are_named_with_the_nearest_that_can(tmp_path):
    ht.save(plant(4), tmp_path / "case.json")
    pd.DataFrame({"discharge:Lake": [10, 57, 80, 120]}).to_csv(tmp_path / "flows.csv", index=False)
    result = ht.check(tmp_path / "case.json", tmp_path / "flows.csv")
    rows = [(row["period"], row["below"], row["above"]) for row in result.details["turbines"]["unrunnable"]]
    assert rows == [(1, 0, 30), (2, 50, 60), (4, 100, None)]
    assert result.nearest.discharge["Lake"].tolist() == pytest.approx([0, 60, 80, 100], abs=1e-4)
    ran = CliRunner().invoke(app, ["check", str(tmp_path / "case.json"), str(tmp_path / "flows.csv")])
    assert ran.exit_code == 1
    assert (
        "period 2: no set of turbines can pass the discharge; the nearest that can be run are 50 and 60" in ran.stdout
    )


def test_missing_power_is_measured_against_the_claim():
    result = ht.check(plant(2), {"discharge:Lake": [40, 80], "power:Lake": [40 * PER_FLOW, 80 * PER_FLOW + 3]})
    assert [str(one) for one in result.violations] == [
        "Lake, period 2: its turbines fall short of the stated output by 3 MW"
    ]
    assert result.details["turbines"]["missing_power"]["Lake"] == pytest.approx([0, 3], abs=1e-5)


def test_several_thermal_units_are_dispatched_and_the_missing_load_is_reported():
    thermal = [{"name": name, "cost": {"linear": cost}, "p_max": 20} for name, cost in (("A", 10), ("B", 30))]
    case = plant(2, market=[], thermal=thermal, demand=[40 * PER_FLOW + 25, 40 * PER_FLOW + 47])
    result = ht.check(case, {"discharge:Lake": [40, 40]})
    assert [(one.constraint, one.period, round(one.amount, 4)) for one in result.violations] == [("balance", 2, 7)]
    assert "7 MWh are missing against the load, most in period 2" in result.message
    served = ht.check(case.replace(demand=[40 * PER_FLOW + 25] * 2), {"discharge:Lake": [40, 40]})
    assert served.power[["A", "B"]].to_numpy() == pytest.approx(np.array([[20, 5]] * 2), abs=1e-4)


HILL = {"name": "G", "reservoir": "Lake", "count": 2}
HILL["efficiency_curves"] = [{"head": 100, "points": [[20, 0.85], [45, 0.92], [50, 0.9]]}]


@pytest.mark.parametrize(
    ("rules", "running"),
    [
        ({}, [2, 1, 2]),
        ({"startup": [{"cost": 50}]}, [2, 1, 2]),
        ({"startup": [{"cost": 200}]}, [2, 2, 2]),
        ({"min_down": 2}, [2, 2, 2]),
    ],
)
def test_a_turbine_keeps_running_where_a_restart_costs_more_or_is_forbidden(rules, running):
    """At 45 m³/s, one turbine gives 0.981 × 45 × (0.92 − 0.857) = 2.78 MW more than two, which is worth 111."""
    case = plant(3, [{**HILL, "commitment": {"initial_hours": 5, **rules}}])
    assert chosen(case, [90, 45, 90]).on.sum(axis=0).tolist() == running


def test_outages_must_run_and_stated_states_decide_which_turbine_runs():
    first, second = ({**PLAIN, "count": 1, "name": name} for name in "AB")
    case = plant(3, [{**first, "outage": [False, True, False]}, {**second, "must_run": [True, False, False]}])
    assert chosen(case, [40] * 3).turbine_discharge.tolist() == [[0, 0, 0], [40, 40, 40]]
    assert chosen(case, [40] * 3, **{"on:B": [1, 1, 0]}).turbine_discharge.tolist() == [[0, 0, 40], [40, 40, 0]]


def test_a_claim_below_the_best_output_is_met_if_some_sharing_gives_it():
    claim = 0.981 * (25 * 0.864 + 45 * 0.92)
    schedule = chosen(plant(1, [HILL]), [70], **{"power:Lake": [claim]})
    assert schedule.turbine_power.sum() == pytest.approx(claim, rel=1e-7)


def test_many_different_turbines_are_chosen_near_a_priority_list():
    turbines = [{**PLAIN, "count": 1, "name": f"G{n}", "efficiency": 0.8 + n / 100} for n in range(12)]
    schedule = chosen(plant(2, turbines), [150, 600])
    assert np.allclose(schedule.turbine_discharge.T, [[0] * 9 + [50] * 3, [50] * 12], atol=1e-4)


@pytest.mark.parametrize("seed", range(int(os.environ.get("HYDROTHERMAL_CASES", 8))))
def test_no_sharing_on_a_fine_grid_is_better_and_none_passes_a_refused_flow(seed):
    rng, loss, turbines = np.random.default_rng(seed), 2e-4, []
    for n in range(3):
        low, high = int(rng.integers(10, 25)), int(rng.integers(35, 60))
        shares = [rng.uniform(0.75, 0.85), rng.uniform(0.88, 0.94), rng.uniform(0.82, 0.93)]
        points = np.c_[[low, rng.uniform(low + 3, high - 3), high], shares].tolist()
        zone = np.array([0.55, 0.65]) * high
        limits = {"p_min": rng.uniform(0.6, 1.0) * low, "p_max": rng.uniform(0.7, 0.95) * high}
        turbines.append(
            {"name": f"G{n}", "reservoir": "Lake", "efficiency_curves": [{"head": 100, "points": points}], **limits}
            | {"conduits": ["Tunnel"] * (n < 2), "prohibited_power": [zone.tolist()] * int(rng.random() < 0.5)}
        )
    tables = [np.array(turbine["efficiency_curves"][0]["points"]).T for turbine in turbines]
    flows = np.array(list(product(*([0, *np.arange(x[0], x[-1] + 0.5, 1)] for x, _ in tables))))
    total, allowed = np.zeros(len(flows)), np.ones(len(flows), bool)
    for n, (turbine, table) in enumerate(zip(turbines, tables)):
        head = 100 - (n < 2) * loss * flows[:, :2].sum(axis=1) ** 2
        output = 0.00981 * np.interp(flows[:, n], *table) * head * flows[:, n]
        within = (output >= turbine["p_min"]) & (output <= turbine["p_max"])
        for low, high in turbine["prohibited_power"]:
            within &= (output <= low) | (output >= high)
        total, allowed = total + output, allowed & (within | (flows[:, n] == 0))
    discharges = np.arange(5.0, 175.0, 4)
    system = System(plant(len(discharges), turbines, conduit=[{"name": "Tunnel", "loss": loss}]))
    schedule = complete_with_turbines(system, {("discharge", "Lake"): discharges.tolist()})[0]
    violations = system.verify(schedule).violations()
    assert {one.constraint for one in violations} == {"discharge_sum"}
    for t, discharge in enumerate(discharges):
        if (on_grid := allowed & (flows.sum(axis=1) == discharge)).any():
            assert t + 1 not in [one.period for one in violations]
            assert schedule.turbine_power[:, t].sum() >= total[on_grid].max() * (1 - 1e-6)


@pytest.mark.skipif(not SHARED.is_dir(), reason="the case belongs to others, and is not part of the project")
def test_the_verifier_gives_the_outputs_and_the_cost_of_shop():
    table = pd.read_csv(SHARED / "shop-six-schedule.csv")
    system = System(ht.load(SHARED / "shop-six.json"))
    flows = {tuple(key.split(":")): table[key].tolist() for key in table if key.startswith("turbine_discharge")}
    state = system.verify(complete(system, flows)[0])
    outputs = table[[f"turbine_power:{name}" for name in system.turbines.names]].to_numpy().T
    assert np.abs(state.schedule.turbine_power - outputs).max() < 1e-6
    stated = system.verify(
        complete(
            system, {**flows, **{("turbine_power", name): row for name, row in zip(system.turbines.names, outputs)}}
        )[0]
    )
    assert [(one.constraint, round(one.amount, 3)) for one in stated.violations()] == [("p_max", 0.004)]
    assert stated.total("cost") == pytest.approx(-1_209_248.79, abs=0.005)


def test_the_nearest_schedule_keeps_the_running_turbines_and_leaves_a_zone():
    rules = {"initial_hours": -1, "startup": [{"cost": 10}]}
    case = plant(3, [{**PLAIN, "commitment": rules, "prohibited_power": [[30, 35]]}])
    result = ht.check(case, {"turbine_discharge:G 1": [0, 0, 45], "turbine_discharge:G 2": [51, 39, 0]}, time_limit=5)
    expected = [[0, 50], [0, 35 / PER_FLOW], [45, 0]]
    assert np.allclose(result.nearest.turbine_discharge, expected, atol=1e-3)


def with_two_units(**others):
    rules = {"p_min": 5, "p_max": 20, "commitment": {"initial_hours": 5}}
    thermal = [{"name": name, "cost": {"linear": cost}, **rules} for name, cost in (("A", 10), ("B", 30))]
    return plant(1, market=[], thermal=thermal, demand=[40 * PER_FLOW + 18], **others)


@pytest.mark.parametrize(
    ("others", "stated", "outputs"),
    [
        ({}, {}, [18, 0]),
        ({"reserve": [{"name": "Spin", "requirement": 10}]}, {}, [13, 5]),
        ({"reserve": [{"name": "Spin", "requirement": 10, "units": ["A", "B", "Lake"]}]}, {}, [18, 0]),
        ({"group": [{"name": "Line", "units": ["A", "G"], "p_max": 40 * PER_FLOW + 11}]}, {}, [11, 7]),
        ({}, {"on:A": [0], "on:B": [1]}, [0, 18]),
    ],
)
def test_the_dispatch_keeps_reserves_groups_and_stated_states(others, stated, outputs):
    result = ht.check(with_two_units(**others), {"discharge:Lake": [40], **stated}, time_limit=1)
    assert result.feasible
    assert result.power[["A", "B"]].to_numpy()[0] == pytest.approx(outputs, abs=1e-3)


def test_a_surplus_is_removed_by_a_less_efficient_sharing():
    thermal = [{"name": name, "cost": {"linear": 10}, "p_min": 5, "p_max": 20} for name in "AB"]
    case = plant(1, [HILL], market=[], thermal=thermal, demand=[10 + 0.981 * 70 * 0.895])
    assert ht.check(case, {"discharge:Lake": [70]}, time_limit=1).feasible
