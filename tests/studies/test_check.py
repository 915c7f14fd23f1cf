import json
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import random_cases
from hypothesis import given
from support import BEST_KNOWN, OPTIMA, command

import hydrothermal as ht
from hydrothermal.data.formats.reading import published


@pytest.fixture(scope="module")
def cascade():
    return ht.solve("cascade")


def test_what_solve_wrote_passes(cascade, tmp_path):
    for target in ("run", "run.xlsx"):
        cascade.save(tmp_path / target)
    for source in ("run", "run/schedule.csv", "run/result.json", "run.xlsx"):
        done = command("check", "cascade", tmp_path / source, "--json")
        document = json.loads(done.stdout)
        assert (done.exit_code, document["status"], document["violations"]) == (0, "optimal", [])


@pytest.mark.parametrize("quantity", ["discharge", "power", "volume"])
def test_one_quantity_determines_the_rest(cascade, quantity):
    """H3 runs past the top of its surface, where two discharges give one output."""
    result = ht.check("cascade", {quantity: getattr(cascade, quantity)})
    assert result.objective == pytest.approx(OPTIMA["cascade"])
    np.testing.assert_allclose(result.discharge, cascade.discharge, atol=1e-4)


@given(random_cases.seeds)
def test_discharges_follow_from_outputs_in_any_mix(seed):
    solved = ht.solve(random_cases.mixed(seed, planes=False))
    result = ht.check(solved.case, {"power": solved.power.drop(columns="T1")})
    assert (result.feasible, result.objective) == (True, pytest.approx(solved.objective))


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_the_shipped_best_schedules(name):
    result = ht.check(name, files("hydrothermal.data") / "best" / f"{name}.csv", time_limit=0.2)
    assert result.feasible
    assert result.bound <= result.objective <= BEST_KNOWN[name] + 0.005


def test_the_papers_tables_pass_as_printed():
    assert ht.check("kavitha-3", {"power": published("kavitha")["kavitha-3"]["power"]}).status == "optimal"
    result = ht.check("dhillon", {"power": published("dhillon")["power"]}, tolerance=1e-5)
    assert result.objectives["risk"] == pytest.approx(134_852, abs=1)


def test_rounding_is_told_from_real_violation(cascade):
    rounded = cascade.schedule.round(2)
    result = ht.check("cascade", rounded)
    assert result.status == "infeasible"
    assert {violation.rounding for violation in result.violations} == {True}
    assert ht.check("cascade", rounded, tolerance="rounding").status == "feasible"
    rounded.loc[5, "power:T1"] -= 3
    first, second, *_ = ht.check("cascade", rounded, tolerance="rounding").violations
    assert (first.constraint, first.period, first.rounding, second.rounding) == ("balance", 5, False, True)
    assert first.amount == pytest.approx(3, abs=0.03)


def test_a_failed_check_has_true_objectives_and_the_nearest_schedule(cascade, tmp_path):
    schedule = cascade.schedule.filter(like="discharge:")
    schedule.loc[3, "discharge:H1"] += 2
    schedule.to_csv(tmp_path / "s.csv", sep=";", decimal=",")
    done = command("check", "cascade", tmp_path / "s.csv", "--nearest", tmp_path / "near", "--json")
    document = json.loads(done.stdout)
    assert (done.exit_code, document["power"], document["objective"] < document["bound"]) == (1, None, True)
    violations = {(v["constraint"], v["unit"]): v["change"] for v in document["violations"]}
    assert (violations["v_final", "H1"], violations["v_final", "H3"]) == pytest.approx((-2, 2))
    nearest = ht.load_result(tmp_path / "near")
    assert nearest.feasible
    assert np.abs(nearest.discharge.to_numpy() - schedule.to_numpy()).max() < 0.2
    assert ht.load_result(document).to_dict() == document


def test_an_impossible_claim(tmp_path):
    pd.DataFrame(published("sreenivasan")["discharge"]).add_prefix("discharge:").to_csv(tmp_path / "s.csv")
    arguments = ["check", "cascade-valve-zones", tmp_path / "s.csv", "--tolerance", 1e-4, "--time-limit", 0.5]
    done = command(*arguments, "--claimed-cost", 606_758.57)
    assert (done.exit_code, "is impossible" in done.stdout, "955,549.2" in done.stdout) == (1, True, True)
    claim = json.loads(command(*arguments, "--claimed-cost", 955_549, "--json").stdout)["details"]["claim"]
    assert (claim["impossible"], claim["matches"]) == (False, True)


def test_a_claim_is_about_cost_whatever_the_weights_and_may_be_rounded():
    schedule = ht.solve("dhillon")
    verdicts = [ht.check("dhillon", schedule, claimed_cost=c).details["claim"]["impossible"] for c in (16_745, 16_744)]
    assert verdicts == [False, True]


def test_stated_volumes_must_agree(cascade):
    result = ht.check("cascade", {"discharge": cascade.discharge, "volume": cascade.volume[["H2"]] + 1})
    assert {(violation.constraint, violation.unit) for violation in result.violations} == {("stated_volume", "H2")}


@pytest.mark.parametrize(
    ("case", "text", "message"),
    [
        ("kavitha-3", "power:H1,power:H2\n" + "1,1\n" * 24, "all but one of power:T1, power:T2"),
        ("cascade", "power:T1\n" + "1\n" * 24, "says nothing of H1"),
        ("cascade-clip", "H1,H2,H3,H4\n" + "60,60,0,200\n" * 24, "H3 clips"),
        ("kavitha-1", "power:T1\n1\n", "has 1 rows but the case has 24"),
        ("kavitha-1", "power:T9\n" + "1\n" * 24, "no unit 'T9'"),
        ("kavitha-1", "T1,H1\n1,\n" + "1,1\n" * 23, "row 2, column B"),
    ],
)
def test_a_schedule_that_cannot_be_completed(case, text, message, tmp_path):
    (tmp_path / "s.csv").write_text(text)
    done = command("check", case, tmp_path / "s.csv")
    assert (done.exit_code, message in done.stderr) == (2, True)
