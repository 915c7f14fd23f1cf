"""A result's standing reads the same wherever it is shown."""

import re

import openpyxl
import pyomo.environ as pyo
import pytest
from support import command

import hydrothermal as ht
from hydrothermal import _progress, _tables
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.status_text import gap_text
from hydrothermal.solvers.results.verdict import inside

CASE = {
    "name": "one",
    "demand": [100],
    "thermal": [{"name": "T", "cost": {"linear": 10}, "emissions": {"nox": {"linear": 2}}}],
}


def with_bound(bound, stationary=True, gap=1e-6):
    system, outcome, *_ = inside(ht.solve(CASE))
    return ht.Result(system, Outcome(outcome.schedule, bound=bound, stationary=stationary), "mine", gap_tolerance=gap)


def labels(result):
    return [re.split(r"  +", line.strip())[0] for line in str(result).splitlines()[1:]]


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({"bound": 1000}, "optimal (proven)"),
        ({"bound": 999.87}, "proven to a gap of 0.0130% (status local)"),
        ({"bound": 999.87, "stationary": False}, "proven to a gap of 0.0130% (status feasible)"),
        ({"bound": 995, "gap": 0.01}, "proven to a gap of 0.5000% (status optimal)"),
        ({"bound": None}, "local (the optimality conditions hold, but no bound is proven)"),
        ({"bound": None, "stationary": False}, "feasible (no bound is proven)"),
    ],
)
def test_the_title_says_what_is_proven(options, title, tmp_path):
    result = with_bound(**options)
    ht.report(result, tmp_path / "page.html")
    assert str(result).splitlines()[0] == f"one: {title}"
    assert title in result._repr_html_()
    result.save(tmp_path / "result.xlsx")
    assert dict(openpyxl.load_workbook(tmp_path / "result.xlsx")["summary"].values)["standing"] == title
    assert f"<h1>one: {title}</h1>" in (tmp_path / "page.html").read_text("utf-8")


def test_a_gap_is_a_percentage_that_is_rounded_up_and_a_share_in_the_keys():
    assert [gap_text(gap) for gap in (0.0012, 0.00120001, 1e-9, 0)] == ["0.1200%", "0.1201%", "0.0001%", "0.0000%"]
    assert _progress._describe(ht.Progress("mine", 1.0, 1000.0, 998.8)).endswith("gap 0.1200%")
    assert with_bound(998.8).to_dict()["gap"] == pytest.approx(0.0012)


def test_the_summary_leads_with_the_objective_and_gives_it_once():
    assert labels(ht.solve(CASE))[:3] == ["cost", "proven bound", "nox"]
    assert labels(ht.solve(CASE, weights={"nox": 1}))[:3] == ["nox", "proven bound", "cost"]
    assert labels(ht.solve(CASE, weights={"cost": 1, "nox": 3}))[:4] == ["objective", "proven bound", "cost", "nox"]
    assert str(ht.solve(CASE)).count("1,000.0000") == 2


def test_a_comparison_shows_the_gap_of_a_run_that_was_stopped_early():
    table = ht.compare("cascade-3-thermal", ["global", "ipopt"], gap=0.2)
    header, rows = _tables.comparison(table)
    gap = table.attrs["results"]["global"][0].gap
    assert [row[header.index("status")] for row in rows] == [f"gap {gap_text(gap)}", "local"]
    assert _tables.remarks(table)[0][1].startswith("over the proven bound, ")
    assert ht.plots.spread(table).layout.annotations[0].text == "proven bound"


def test_a_reference_figure_of_a_paper_is_not_called_optimal_unless_it_is():
    findings = ht.reproduce("sreenivasan", time_limit=2).dropna(subset="reference")
    assert findings["standing"].str.fullmatch(r"gap \d+\.\d{4}%").all()
    assert findings["optimal"].equals(findings["reference"])
    assert set(ht.reproduce("vasudevan")["standing"]) == {"optimal", "corrected formula"}


def test_a_long_list_of_violations_starts_with_a_count_by_kind(tmp_path):
    ht.save({"demand": [50] * 200, "thermal": [{"name": "T", "cost": {"linear": 1}, "p_max": 60}]}, tmp_path / "c.toml")
    (tmp_path / "s.csv").write_text("power:T\n" + "70\n" * 150 + "55\n" * 50)
    lines = command("check", str(tmp_path / "c.toml"), str(tmp_path / "s.csv")).stdout.splitlines()
    assert any(re.fullmatch(r" +200 × balance +the largest: period 1: .* by 20 MW", line) for line in lines[:8])
    assert any(re.fullmatch(r" +150 × p_max +the largest: T, period 1: .* by 10 MW", line) for line in lines[:8])
    assert any(line.endswith("but it fails the check") for line in lines[:8])
    assert len(lines) < 70
    assert any(line.endswith("and 300 more") for line in lines)


def test_a_front_is_called_efficient_only_if_its_points_are_proven():
    rough = ht.pareto("dhillon", ["cost", "nox"], step=0.5, method="pso", iterations=3, particles=5, direct=False)
    assert "not all proven efficient" in str(rough)
    assert "the weakest is feasible (no bound is proven)" in str(rough)
    assert _tables.front(rough, most=25)["Points"][1][0][-1] == "feasible"
    assert "3 efficient points" in str(ht.pareto("dhillon", ["cost", "nox"], step=0.5))


def test_an_infeasible_model_does_not_blame_the_case_alone():
    model = ht.build("kavitha-1")
    model.cap = pyo.Constraint(model.periods, rule=lambda m, t: m.power["T1", t] <= 10)
    assert "the case with the model's own constraints" in str(ht.solve(model))


def test_an_excess_is_a_share_of_the_optimum_everywhere():
    paper = ht.solve("vasudevan-4", "analytic", losses="paper")
    assert paper.details["excess"] == pytest.approx(paper.objective / ht.solve("vasudevan-4").objective - 1, rel=1e-4)
    contest = ht.benchmark(["kavitha-1"], ["pso"], runs=1, budget=100)
    assert f"{contest.rows['excess'].iloc[0]:.4%}" in str(contest)
