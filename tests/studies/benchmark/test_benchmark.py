"""The benchmark from Python: its figures, its folder and its workers."""

import json
import os
import signal

import numpy as np
import pandas as pd
import pytest
from support import OPTIMA, thermal

import hydrothermal as ht
from hydrothermal.studies.benchmark import curves
from hydrothermal.studies.benchmark.finished import summary_rows_of

# Equal marginal costs put 50 MW on each unit: 2 × (0.01 × 2,500 + 500) = 1,050. A shift of d MW adds 0.02 d².
TWO_UNITS = {"name": "two-units", "demand": [100], "thermal": [thermal(name, p_max=100) for name in "AB"]}


def shifted(case, seed):
    """Costs 1,050, 1,052, 1,068, and then a schedule that serves too little."""
    shift = [0, 10, 30, 0][seed]
    return {"power:A": [50 + shift], "power:B": [50 - shift - 20 * (seed == 3)]}


def closing_in(case, seed):
    box = ht.black_box(case)
    for output in (100, 60, 70, 50, 0):  # 1,100, 1,052, 1,058, 1,050
        box([output])


def timeless(table):
    return table.drop(columns="seconds")


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_the_figures_are_those_worked_by_hand():
    found = ht.benchmark(TWO_UNITS, [shifted, closing_in, "analytic"], runs=4, budget=4)
    row = found.rows.loc["two-units", "shifted"]
    expected = {"best": 1050, "median": 1052, "mean": 3170 / 3, "worst": 1068, "deviation": (292 / 3) ** 0.5}
    expected |= {"feasible_share": 0.75, "reference": 1050, "median_excess": 2 / 1050, "evaluations": 0, "runs": 4}
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)
    assert row["reference_kind"] == "optimum"
    assert row["message"].startswith("1 of 4 runs went wrong, such as seed 3")
    assert found.rows["runs"].to_list() == [4, 4, 1]
    assert found.ranks["mean_rank"].to_dict() == {"closing_in": 1.625, "analytic": 1.625, "shifted": 2.75}
    history = found.history.xs(("closing_in", 0), level=("method", "seed"))
    assert history.to_numpy(float).ravel() == pytest.approx([1, 1100, 2, 1052, 4, 1050])
    assert found.result("two-units", "shifted", seed=2).power["A"].item() == 80
    # Five targets to a decade from 10%: 4.8% reaches two of them, and 0.19% nine.
    shares = curves.share_reached(summary_rows_of(found).experiment_runs, "closing_in", np.arange(1, 5))
    assert 21 * shares == pytest.approx([2, 9, 9, 21])


def test_references():
    changed = ht.load("kavitha-2").replace(weights={"cost": 2})
    cases = {"same": "kavitha-2", "changed": changed, "open": "ded-5", "none": TWO_UNITS | {"demand": [500]}}
    found = ht.benchmark(cases, ["ga", "newton"], runs=1, budget=5)
    rows = found.rows.xs("ga", level="method")
    assert rows["reference_kind"].fillna("").to_list() == ["optimum", "optimum", "bound", ""]
    assert rows["reference"][:2].to_list() == pytest.approx([OPTIMA["kavitha-2"], 2 * OPTIMA["kavitha-2"]])
    assert found.rows.loc[("open", "newton"), "status"] == "refused"
    assert any(note.startswith("none has no proven bound") for note in found.notes)
    json.dumps(found.to_dict(), allow_nan=False)


def test_a_time_limit_does_not_cut_our_heuristics_short():
    rows = ht.benchmark("kavitha-2", "pso,ga", runs=1, budget=250, time_limit=1e-9).rows
    assert rows["evaluations"].to_list() == [250, 250]


@pytest.fixture
def ctrl_c():
    """A shell's background job starts with Ctrl-C ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("second_press", [False, True])
def test_ctrl_c_loses_only_the_run_under_way(second_press, tmp_path, monkeypatch):
    made = []

    def search(case, seed):
        made.append(seed)
        box = ht.black_box(case)
        for point in np.random.default_rng(seed).uniform(0, 100, (30, 1)):
            box(point)
            for _ in range(int(os.environ["PRESSES"]) * (seed == 2)):
                signal.raise_signal(signal.SIGINT)

    def run_benchmark(out):
        return ht.benchmark(TWO_UNITS, [search], runs=4, budget=20, out=out)

    monkeypatch.setenv("PRESSES", str(1 + second_press))
    if second_press:
        with pytest.raises(KeyboardInterrupt):
            run_benchmark(tmp_path)
    else:
        partial = run_benchmark(tmp_path)
        assert partial.rows[["status", "runs"]].to_numpy().tolist() == [["interrupted", 2]]
        assert "only 2 of 4 runs" in (tmp_path / "table.tex").read_text()
    monkeypatch.setenv("PRESSES", "0")
    resumed = run_benchmark(tmp_path)
    assert made == [0, 1, 2, 2, 3]
    whole = run_benchmark(None)
    pd.testing.assert_frame_equal(timeless(resumed.runs), timeless(whole.runs))
    pd.testing.assert_frame_equal(resumed.history, whole.history)
    assert not list(tmp_path.rglob("*old-*"))


def test_a_stored_run_is_a_result_and_edited_files_are_kept_but_not_used(tmp_path):
    first = ht.benchmark(TWO_UNITS, [closing_in], runs=2, seed=7, budget=2, out=tmp_path)
    run, table = tmp_path / "cases/two-units/closing_in/seed-8.json", tmp_path / "table.tex"
    stored = ht.load_result(run)
    assert (stored.objective, stored.details["seed"]) == (1052, 8)
    assert stored.details["versions"]["numpy"] == np.__version__
    run.write_text(run.read_text().replace("[60.0]", "[50.0]").replace("[40.0]", "[50.0]"))
    assert ht.load_result(run).objective == 1050
    table.write_text("my caption")
    with pytest.warns(UserWarning, match="is kept as"):
        again = ht.benchmark(TWO_UNITS, [closing_in], runs=2, seed=7, budget=2, out=tmp_path)
    pd.testing.assert_frame_equal(timeless(again.rows), timeless(first.rows))
    assert {file.name for file in tmp_path.rglob("*old-*")} == {"seed-8.old-1.json", "table.old-1.tex"}


def test_another_experiment_is_refused_and_nothing_changes(tmp_path):
    given = {"cases": TWO_UNITS, "methods": {"mine": shifted}, "runs": 2, "budget": 9, "out": tmp_path}
    ht.benchmark(**given)
    before = contents(tmp_path)
    for change, reason in (
        ({"budget": 10}, "the budget was 9, not 10"),
        ({"runs": 3}, "runs was 2"),
        ({"seed": 1}, "the first seed was 0"),
        ({"time_limit": 1}, "the time limit was 10"),
        ({"cases": TWO_UNITS | {"demand": [99]}}, "the content of two-units"),
        ({"methods": {"mine": closing_in}}, "the source or a setting of mine"),
        ({"methods": ["ga"]}, "the methods were mine"),
    ):
        with pytest.raises(ht.InputError, match=reason):
            ht.benchmark(**given | change)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "name", ["experiment.json", "rows.csv", "report.html", "cases/two-units/ga/seed-0.json", "cases"]
)
def test_other_files_are_not_replaced(name, tmp_path):
    (file := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    file.write_text('{"mine": 1}')
    with pytest.raises(ht.InputError, match="choose another"):
        ht.benchmark(TWO_UNITS, ["ga"], runs=1, budget=9, out=tmp_path)
    assert contents(tmp_path) == {file: b'{"mine": 1}'}


def test_a_method_that_has_only_failed_may_be_changed(tmp_path):
    def run_benchmark(mine):
        return ht.benchmark(TWO_UNITS, {"mine": mine, "ga": "ga"}, runs=2, budget=9, out=tmp_path)

    failed = run_benchmark(lambda case, seed: 1 / 0)
    assert failed.ranks["mean_rank"].to_dict() == {"ga": 1, "mine": 2}
    assert "ZeroDivisionError" in failed.rows["message"].iloc[0]
    assert run_benchmark(closing_in).rows["best"].iloc[0] == 1050


@pytest.fixture(params=["processes", "dask"])
def jobs(request):
    if request.param == "processes":
        yield 2
        return
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster.scheduler_address


def test_results_do_not_depend_on_the_workers(jobs, tmp_path):
    def unseeded(case, seed):
        box = ht.black_box(case)
        while True:
            box(np.random.uniform(box.lower, box.upper, (7, box.size)))

    here = ht.benchmark("kavitha-2", ["pso", unseeded], runs=3, budget=100)
    there = ht.benchmark("kavitha-2", ["pso", unseeded], runs=3, budget=100, jobs=jobs, out=tmp_path)
    pd.testing.assert_frame_equal(timeless(there.runs), timeless(here.runs))
    assert here.runs["objective"].nunique() == len(list(tmp_path.rglob("seed-*.json"))) == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 0}, "budget must be a whole number"),
        ({"budget": None}, "budget must be a whole number"),
        ({"runs": 1.5}, "runs must be a whole number"),
        ({"jobs": 0}, "jobs must be a whole number"),
        ({"cases": []}, "cases is empty"),
        ({"cases": "kavitha-2,kavitha-2"}, "twice"),
        ({"cases": ["ded5"]}, "did you mean 'ded-5'"),
        ({"methods": []}, "at least one"),
        ({"methods": ["psoo"]}, "did you mean 'pso'"),
    ],
)
def test_bad_arguments_leave_no_folder(change, message, tmp_path):
    with pytest.raises(ht.InputError, match=message):
        ht.benchmark(**{"cases": TWO_UNITS, "methods": ["ga"], "out": tmp_path / "runs"} | change)
    assert not (tmp_path / "runs").exists()


def test_names_stay_text(tmp_path):
    case, method = "../50% <b>_x_</b>", r"=1+\input{a}&[$]"
    found = ht.benchmark({case: TWO_UNITS}, {method: closing_in}, runs=1, budget=4, out=tmp_path / "runs")
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]
    assert r"\textbf{../50\% \textless{}b\textgreater{}\_x\_\textless{}/b\textgreater{}} (optimum" in found.to_latex()
    assert r"=1+\textbackslash{}input\{a\}\&{[}\$] & 1,050.00 &" in found.to_latex()
    assert pd.read_csv(tmp_path / "runs/rows.csv")["method"].item() == "'" + method
    for page in ((tmp_path / "runs/report.html").read_text("utf-8").split("</head>")[1], found._repr_html_()):
        assert "<b>_x_" not in page
        assert "&lt;b&gt;_x_" in page
