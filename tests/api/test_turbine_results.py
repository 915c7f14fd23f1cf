"""Earnings, the turbines' totals, active limits and figures, for a schedule that is worked by hand.

The level is 100 m + 1 m per hm³, and the tailwater is at 0 m. The head is taken at the start of each period. A flow of
100 m³/s for the 10 hours of a period is 3.6 hm³, so the levels are 150, 146.4, 146.4 and 141 m.
"""

import json

import numpy as np
import openpyxl
import pytest
from browser import in_browser, needs_browser
from support import ROOT, command

import hydrothermal as ht
from hydrothermal.data.schema.quantities import DECISIONS
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.plots import _digest
from hydrothermal.solvers.results.outcome import Outcome

ODD = "=<b>B</b>"
FLOW = np.array([[100.0, 0, 100], [0, 0, 50]])
EFFICIENCY = np.array([[0.9], [0.8 * 0.95]])
POWER = 0.00981 * EFFICIENCY * np.array([150, 146.4, 146.4]) * FLOW
PRICE = np.array([40, 10, 60])
INCOME = 10 * POWER.sum(axis=0) @ PRICE
USED = 3.6 + 5.4
CHART = [{"head": 140, "points": [[50, 0.8], [100, 0.9]]}, {"head": 160, "points": [[50, 0.7], [100, 0.9]]}]
START = {"initial_hours": -1, "startup": [{"after": 0, "cost": 70}]}
SEA = {"name": "Sea", "v_initial": 0, "power": {"q": 1}, "q_max": 1, "end_value": 100}


def scheduled(lake=(), below=(), thermal=(), **changes):
    plant = {"name": "Lake", "level_points": [[0, 100], [100, 200]], "level_initial": 150, "tailwater": 0}
    small = {"efficiency": 0.8, "generator_efficiency": 0.95, "q_min": 50, "q_max": 80, "outage": [True, False, False]}
    case = ht.Case(
        units={"flow": "m3/s", "volume": "hm3", "currency": "EUR"},
        hours=10,
        demand=[5 * len(thermal)] * 3,
        thermal=list(thermal),
        market=[{"name": "Spot", "price": PRICE.tolist()}],
        reservoir=[plant | {"head_volume": "start", "end_value": 1000} | dict(lake), *below],
        turbine=[
            {"name": "A", "reservoir": "Lake", "efficiency_curves": CHART, "commitment": START},
            {"name": ODD, "reservoir": "Lake", **small},
        ],
        **changes,
    )
    system, idle = System(case), np.zeros((len(below), 3))
    decisions = {
        "power": np.vstack([np.full((len(thermal), 3), 5.0), POWER.sum(axis=0), idle, -POWER.sum(axis=0)]),
        "discharge": np.vstack([FLOW.sum(axis=0), idle]),
        "spill": np.zeros((1 + len(below), 3)),
        "on": np.vstack([np.ones((len(system.commitment.units), 3)), FLOW > 0]),
        "turbine_discharge": FLOW,
        "turbine_power": POWER,
    }
    blank = {one.name: np.zeros(system.shape(one.decided)) for one in DECISIONS}
    result = ht.Result(system, Outcome(Schedule(**blank | decisions), bound=-300_000), "by hand")
    assert result.feasible, result.violations
    return result


def test_the_earnings_count_only_the_water_that_was_used():
    result = scheduled()
    net = INCOME - 140 - 1000 * USED
    assert result.earnings == pytest.approx({"income": INCOME, "starts": -140, "water": -1000 * USED, "net": net})
    assert result.objective == pytest.approx(-net - 1000 * 50)
    for shown in (str(result), result._repr_html_()):
        assert f"{net:,.2f} EUR (proven: at most 250,000.0" in shown
        assert "-9,000.00 EUR" in shown


def test_the_initial_and_the_final_water_may_lie_on_different_cuts():
    cuts = [{"constant": 100_000, "slopes": {"Lake": -2000}}, {"constant": 32_500, "slopes": {"Lake": -500}}]
    assert scheduled({"end_value": None}, future_cost=cuts).earnings["water"] == pytest.approx(7_500 - 18_000)


@pytest.mark.parametrize(("valued", "gained"), [(False, 1.8 + 3.6), (True, USED)])
def test_water_in_transit_counts_at_both_ends_or_at_neither(valued, gained):
    river = {"downstream": "Sea", "delay": 10, "past_release": 50, "value_in_transit": valued}
    assert scheduled(river, [SEA]).earnings["water"] == pytest.approx(100 * gained - 1000 * USED)


def test_a_committed_thermal_unit_has_its_fuel_and_its_starts_apart(tmp_path):
    result = scheduled(thermal=[{"name": "Gas", "p_max": 9, "cost": {"linear": 20}, "commitment": START}])
    assert (result.earnings["fuel"], result.earnings["starts"]) == pytest.approx((-3000, -210))
    assert result.objective == pytest.approx(-result.earnings["net"] - 50_000)
    assert (
        dict(dict(_digest.sections(result))["Parts of the cost"])["turbine starts and stops"].strip() == "140.00  (A)"
    )
    assert ht.plots.commitment(result).data[2].y[:2] == ("Gas", "A")
    ht.report(result, tmp_path / "report.html")


def test_a_case_of_an_earlier_format_has_earnings_only_on_request():
    result = ht.solve("valley", lambda case: ROOT / "data" / "best" / "valley.csv")
    assert not {"earnings", "turbines"} & set(result.to_dict())
    assert "earnings" not in str(result)
    assert result.turbines is None
    assert result.earnings["income"] == pytest.approx(-result.cost_parts["Neighbour"])


def test_the_totals_of_the_turbines():
    assert scheduled().turbines.to_dict("index") == {
        "A": pytest.approx({"hours_on": 20, "starts": 2, "energy": 10 * POWER[0].sum(), "efficiency": 0.9}),
        ODD: pytest.approx({"hours_on": 10, "starts": 1, "energy": 10 * POWER[1].sum(), "efficiency": 0.76}),
    }


def test_what_binds():
    limits = {"level_min": 141, "v_max": 46.4, "level_ramp_down": 0.54, "outflow_ramp_up": 15, "outflow_ramp_down": 10}
    assert dict(dict(_digest.sections(scheduled(limits)))["What binds (in which periods)"]) == {
        "turbine outage": f"{ODD} (1)",
        "turbine q_max": "A (1, 3)",
        "turbine q_min": f"{ODD} (3)",
        "reservoir v_max": "Lake (1–2)",
        "reservoir level_min": "Lake (3)",
        "reservoir level_ramp_down": "Lake (3)",
        "reservoir outflow_ramp_up": "Lake (3)",
        "reservoir outflow_ramp_down": "Lake (2)",
    }


def test_the_files_hold_the_new_quantities(tmp_path):
    result = scheduled()
    result.save(tmp_path / "out")
    document = json.loads((tmp_path / "out" / "result.json").read_text("utf-8"))
    assert (document["earnings"], document["turbines"]["A"]["starts"]) == (result.earnings, 2)
    assert document["level"]["Lake"] == pytest.approx([146.4, 146.4, 141])
    assert "turbine_discharge:A" in (tmp_path / "out" / "schedule.csv").read_text("utf-8")
    result.save(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert (book["turbines"]["A3"].value, book["turbines"]["A3"].data_type) == (ODD, "s")
    assert {"level:Lake", "net_head:A"} <= {cell.value for cell in book["prices and volumes"][1]}
    assert dict(book["summary"].values)["earnings.starts"] == -140
    assert ht.load_result(tmp_path / "out.xlsx").earnings == result.earnings


def test_the_command_prints_the_earnings_and_the_turbines(tmp_path):
    ht.save(scheduled().case, tmp_path / "case.json")
    printed = " ".join(command("solve", tmp_path / "case.json", "--gap", 0.05).stdout.split())
    assert "net earnings" in printed
    assert "turbine hours on starts energy, MWh mean efficiency" in printed


def test_the_levels_and_their_limits_are_in_metres():
    level, *limits = ht.plots.levels(scheduled({"level_min": 140, "v_max": 55})).data
    assert list(level.y) == pytest.approx([150, 146.4, 146.4, 141])
    assert [limit.y[0] for limit in limits] == pytest.approx([140, 155])


def test_the_figure_tells_running_from_off_and_from_an_outage():
    idle, running = ht.plots.turbines(scheduled()).data[:2]
    np.testing.assert_equal(idle.z, [[np.nan, 0, np.nan], [1, 0, np.nan]])
    np.testing.assert_equal(np.isnan(running.z), FLOW == 0)
    assert running.customdata == pytest.approx(POWER, abs=0.005)


def test_the_operating_points_lie_on_the_hill_chart():
    contour, *_, points = ht.plots.hill_chart(scheduled(), units=["A"]).data
    assert (list(points.x), list(points.y)) == ([100, 100], pytest.approx([150, 146.4]))
    assert np.interp(150, contour.y, contour.z[:, 0]) == pytest.approx(75)
    assert list(ht.plots.hill_chart(scheduled(), units=["A"], periods=(2, 3)).data[-1].y) == pytest.approx([146.4])


@pytest.mark.parametrize("draw", [ht.plots.turbines, ht.plots.hill_chart])
def test_turbines_are_chosen_by_name_or_by_reservoir(draw):
    assert draw(scheduled(), units=["Lake"]).to_json() == draw(scheduled()).to_json()
    with pytest.raises(ht.InputError, match=r"no turbine 'Lak'.*Lake"):
        draw(scheduled(), units=["Lak"])
    with pytest.raises(ht.InputError, match="no turbines to draw"):
        draw(ht.solve("kavitha-1"))


@needs_browser
def test_the_report_draws_the_new_figures_and_keeps_names_as_text(tmp_path):
    ht.report(scheduled(), tmp_path / "report.html")
    page, console = in_browser(tmp_path / "report.html", tmp_path / "profile")
    assert console == []
    assert all(words in page for words in ("net earnings", "Running turbines", "Operating points", "Levels, with"))
    assert "<b>B</b>" not in page + scheduled()._repr_html_()
    assert 'font-weight:bold">B<' not in page
