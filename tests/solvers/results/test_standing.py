"""A result's standing reads the same wherever it is shown."""

import re

import pytest
from support import command

import hydrothermal as ht
from hydrothermal import _progress, _tables
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.standing import gap_text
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
        ({"bound": 999.87}, "proven within 0.0130% of the optimum (status local)"),
        ({"bound": 999.87, "stationary": False}, "proven within 0.0130% of the optimum (status feasible)"),
        ({"bound": 995, "gap": 0.01}, "proven within 0.5000% of the optimum (status optimal)"),
        ({"bound": None}, "local (the optimality conditions hold, but no bound is proven)"),
        ({"bound": None, "stationary": False}, "feasible (no bound is proven)"),
    ],
)
def test_the_title_says_what_is_proven(options, title, tmp_path):
    result = with_bound(**options)
    ht.report(result, tmp_path / "page.html")
    assert str(result).splitlines()[0] == f"one: {title}"
    assert title in result._repr_html_()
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
    gap = table.attrs["reference"].gap
    assert [row[header.index("standing")] for row in rows] == [f"within {gap_text(gap)}", "local"]
    assert ht.plots.spread(table).layout.annotations[0].text == "proven bound"


def test_a_reference_figure_of_a_paper_is_not_called_optimal_unless_it_is():
    findings = ht.reproduce("sreenivasan", time_limit=2).dropna(subset="reference")
    assert findings["standing"].str.fullmatch(r"within \d+\.\d{4}%").all()
    assert findings["optimal"].equals(findings["reference"])
    assert set(ht.reproduce("vasudevan")["standing"]) == {"optimal", "corrected formula"}


def test_a_long_list_of_violations_starts_with_a_count_by_kind(tmp_path):
    ht.save({"demand": [50] * 200, "thermal": [{"name": "T", "cost": {"linear": 1}, "p_max": 60}]}, tmp_path / "c.toml")
    (tmp_path / "s.csv").write_text("power:T\n" + "70\n" * 150 + "55\n" * 50)
    lines = command("check", str(tmp_path / "c.toml"), str(tmp_path / "s.csv")).stdout.splitlines()
    assert any(line.endswith("200 × balance, 150 × p_max") for line in lines[:8])
    assert len(lines) < 70
    assert any(line.endswith("and 300 more") for line in lines)
