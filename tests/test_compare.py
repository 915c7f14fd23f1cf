import json

import pytest
from support import OPTIMA, command

import hydrothermal as ht


def steady(case):
    return {"discharge:H1": [(case.hydro[0].water - case.hydro[0].spill) / 24] * 24}


def test_every_method_that_accepts_the_case_runs():
    table = ht.compare("vasudevan-1", time_limit=2)
    assert {"ipopt", "analytic", "lambda-gamma", "binary-search", "ritz"} <= set(table.index)
    assert "newton" not in table.index
    assert table.loc[["analytic", "binary-search"], "excess"].abs().max() < 1e-7
    assert table.attrs["reference"].objective == pytest.approx(OPTIMA["vasudevan-1"])


def test_own_functions_refusals_and_failures_are_rows():
    def crashes(case):
        return 1 / 0

    def cheats(case):
        return {"power": {"T1": [0] * 24, "H1": case.demand}}

    def boasts(case):
        return ht.solve(case.replace(weights={"cost": 0.5}))

    table = ht.compare("vasudevan-1", ["newton", steady, crashes, cheats, boasts, lambda case: None])
    assert table["status"].to_list() == ["refused", "feasible", "failed", "unsolved", "feasible", "unsolved"]
    assert table.loc["steady", "excess"] == pytest.approx(
        table.loc["steady", "objective"] / OPTIMA["vasudevan-1"] - 1, rel=1e-4
    )
    assert table.loc["steady", "excess"] > 1e-4
    assert table.loc["boasts", "objective"] == pytest.approx(OPTIMA["vasudevan-1"])
    assert "ZeroDivisionError" in table.loc["crashes", "message"]
    assert table.loc["cheats", "max_violation"] > 0.01
    assert table.loc[["newton", "crashes", "cheats"], "objective"].isna().all()


def test_statistics_over_seeds_and_progress():
    def sometimes(case, seed):
        return [ht.solve(case), steady(case), None, None][seed - 10]

    seen = []
    table = ht.compare("kavitha-1", {"mine": sometimes}, runs=4, seed=10, progress=seen.append)
    row, worst = table.loc["mine"], ht.solve("kavitha-1", steady).objective
    assert (row["runs"], row["feasible_share"]) == (4, 0.5)
    assert [row["best"], row["worst"]] == pytest.approx([OPTIMA["kavitha-1"], worst])
    assert row["deviation"] == pytest.approx((worst - row["best"]) / 2**0.5)
    assert [progress.done for progress in seen] == [0, 0.2, 0.4, 0.6, 0.8]


def test_command():
    document = json.loads(command("compare", "dhillon", "--methods", "analytic,newton", "--json").stdout)
    assert document["reference"]["status"] == "optimal"
    assert [(row["method"], row["status"]) for row in document["rows"]] == [
        ("analytic", "optimal"),
        ("newton", "refused"),
    ]
    assert document["rows"][1]["objective"] is None
    assert "only without losses" in command("compare", "dhillon", "--methods", "analytic,newton").stdout
    assert command("compare", "dhillon", "--methods", "analytc").exit_code == 2
