"""`check`, `compare` and `benchmark` measure an unchanged bundled case against the same recorded bound."""

import pytest
from support import command

import hydrothermal as ht
from hydrothermal.data.formats import library

NAME, NO_TIME = "cascade-3-thermal", 1e-3
RECORD = library.read_figures(library.FIGURES)[NAME]
BEST = library.FIGURES.with_name(f"{NAME}.csv")


def on_record(case):
    return BEST


def test_a_claim_below_the_record_is_impossible_however_short_the_time():
    done = command("check", NAME, BEST, "--claimed-cost", 39_000, "--time-limit", NO_TIME)
    assert (done.exit_code, f"no schedule costs less than {RECORD.bound:,.2f}" in done.stdout) == (1, True)


def test_all_three_give_the_same_excess():
    checked = ht.check(NAME, BEST, time_limit=NO_TIME)
    compared = ht.compare(NAME, [on_record, "global"], time_limit=NO_TIME)
    benchmark = ht.benchmark([NAME], [on_record], time_limit=NO_TIME)
    excesses = [checked.details["excess"], compared["excess"]["on_record"], *benchmark.rows["excess"]]
    assert excesses == pytest.approx([RECORD.cost / RECORD.bound - 1] * 3, abs=1e-7)
    assert compared.attrs["reference"].bound == RECORD.bound
    assert compared.attrs["results"]["global"][0].bound != RECORD.bound, "a method's own result has its own proof"


def test_a_saved_copy_and_the_same_weights_are_no_change(tmp_path):
    ht.save(ht.load(NAME), tmp_path / "copy.json")
    assert ht.check(tmp_path / "copy.json", BEST, weights={"cost": 1}, time_limit=NO_TIME).bound == RECORD.bound


def test_a_claim_has_the_record_under_other_weights():
    result = ht.check(NAME, BEST, weights={"cost": 0.5}, claimed_cost=39_000, time_limit=NO_TIME)
    assert (result.details["claim"]["bound"], result.details["claim"]["impossible"]) == (RECORD.bound, True)
    assert result.details["reference"]["method"] != "record"


def test_a_changed_case_has_no_record():
    case = ht.load(NAME)
    cheaper = case.replace(thermal=[dict(unit) | {"cost_factor": 0.5} for unit in case.thermal])
    assert not ht.check(cheaper, BEST, claimed_cost=RECORD.cost / 2, time_limit=NO_TIME).details["claim"]["impossible"]
    assert (ht.compare(cheaper, [on_record], time_limit=NO_TIME).attrs["reference"].bound or 0) < RECORD.cost / 2
