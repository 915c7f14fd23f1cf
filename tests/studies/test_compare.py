import json
import sys
import threading

import pytest
from support import OPTIMA, command, exporting, thermal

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


@pytest.fixture(scope="module", params=["here", "processes", "dask"])
def jobs(request):
    if request.param != "dask":
        yield 1 if request.param == "here" else 2
        return
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster.scheduler_address


def raising():
    """Methods by the message of their row. They are local, so that a worker gets them by value."""

    class TwoArguments(Exception):
        def __init__(self, unit, period):
            super().__init__(f"{unit} in {period}")

    class Locked(Exception):
        def __init__(self):
            super().__init__("holds a lock")
            self.lock = threading.Lock()

    class Speechless(Exception):
        def __str__(self):
            raise TypeError

    class OwnRefusal(ht.MethodRefused):
        def __init__(self, method, reason):
            super().__init__(f"{method} needs {reason}")

    def throwing(make):
        def method(case):
            raise make() from TwoArguments("the cause", 0)

        return method

    return {
        "TwoArguments: T1 in 3": throwing(lambda: TwoArguments("T1", 3)),
        "Locked: holds a lock": throwing(Locked),
        "Speechless": throwing(Speechless),
        "SystemExit: 3": lambda case: sys.exit(3),
        "GeneratorExit": throwing(GeneratorExit),
        "mine.csv: is wrong": throwing(lambda: ht.InputError("is wrong", "mine.csv")),
        "mine needs losses": throwing(lambda: OwnRefusal("mine", "losses")),
    }


def test_any_exception_is_a_row_with_its_message(jobs):
    methods = raising()
    table = ht.compare("kavitha-1", {**methods, "after": "analytic"}, jobs=jobs)
    assert table["message"].to_list()[:-1] == list(methods)
    assert table["status"].to_list() == [*["failed"] * 6, "refused", "optimal"]


@pytest.mark.parametrize("message", ["TwoArguments: T1 in 3", "Locked: holds a lock", "SystemExit: 3"])
def test_any_exception_is_a_failure_of_a_front(jobs, message):
    front = ht.pareto("dhillon", "cost,nox", method=raising()[message], jobs=jobs)
    assert list(front.failures) == [f"weights cost=1: {message}", f"weights nox=1: {message}"]


def test_our_own_errors_keep_their_kind(jobs):
    with pytest.raises(ht.MethodRefused, match="only without losses"):
        ht.pareto("dhillon", method="newton", jobs=jobs)
    with pytest.raises(ht.InputError, match="is wrong") as raised:
        ht.pareto("dhillon", method=raising()["mine.csv: is wrong"], jobs=jobs)
    assert raised.value.source == "mine.csv"
    with pytest.raises(ht.InputError, match="not an executable"):
        ht.compare("kavitha-1", ["analytic"], ipopt="/no/such", jobs=jobs)


def test_a_method_that_cannot_be_sent_fails_alone(jobs):
    lock = threading.Lock()
    table = ht.compare("kavitha-1", {"locked": lambda case: lock and None, "after": "analytic"}, jobs=jobs)
    assert table["status"].to_list() == ["unsolved" if jobs == 1 else "failed", "optimal"]


def test_compare_measures_against_the_global_optimum_of_a_small_case():
    units = [exporting("X", 40, 1000), thermal("B", -1e-3, 40.7, p_max=1000), thermal("A", 0, 10, p_min=10, p_max=10)]
    table = ht.compare({"demand": [10], "thermal": units}, ["ipopt"])
    assert (table.attrs["reference"].status, table.attrs["reference"].objective) == ("optimal", pytest.approx(-200))
    assert table["excess"]["ipopt"] == pytest.approx(1.5)
