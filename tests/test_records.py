"""`benchmarks/records.py` only ever improves a record."""

import runpy
from types import SimpleNamespace

import pytest
from support import ROOT

import hydrothermal as ht
from hydrothermal.data.formats.library import BestKnown, read_figures

records = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "records.py")))
NAME = "dispatch-15"


@pytest.mark.parametrize(
    ("cost", "bound", "expected"),
    [
        (101, 89, (100.1, 90.1)),
        (None, None, (100.1, 90.1)),
        (99.00001, None, (99.0001, 90.1)),
        (None, 95.99999, (100.1, 95.9999)),
        (100, 100.0002, (100, 100)),
    ],
)
def test_each_figure_improves_alone_and_stays_true(cost, bound, expected):
    assert records.merged(BestKnown(100.1, 90.1), cost, bound) == BestKnown(*expected)


def run(folder, **before):
    records.write_figures(
        {"other": BestKnown(2, 1)} | ({NAME: BestKnown(**before)} if before else {}), folder / "figures.toml"
    )
    status = records.main([NAME, "--time-limit", "5", "--seed", "1"], folder)
    after = read_figures(folder / "figures.toml")
    assert after["other"] == BestKnown(2, 1)
    return status, after[NAME], (folder / f"{NAME}.csv").exists()


def test_a_first_record_has_its_schedule(tmp_path):
    status, known, _ = run(tmp_path)
    verified = ht.solve(NAME, lambda case: tmp_path / f"{NAME}.csv").objective
    assert status == 0
    assert known.bound <= verified <= known.cost < verified + 1e-4


def test_a_dearer_schedule_is_not_written(tmp_path):
    status, known, written = run(tmp_path, cost=32_704.45, bound=1)
    assert (status, known.cost, known.bound > 32_704, written) == (0, 32_704.45, True, False)


def test_a_refuted_bound_is_reported_and_nothing_is_written(tmp_path, capsys):
    assert run(tmp_path, cost=50_000, bound=40_000) == (1, BestKnown(50_000, 40_000), False)
    assert "lies above the verified cost" in capsys.readouterr().err


def test_an_unknown_name_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        records.main(["ded-7"], tmp_path)
    assert "not bundled: ded-7" in capsys.readouterr().err


def test_a_method_that_proves_nothing_makes_no_first_record(tmp_path, capsys):
    records.write_figures({}, tmp_path / "figures.toml")
    assert records.main([NAME, "--method", "ipopt", "--time-limit", "5"], tmp_path) == 0
    assert "no record" in capsys.readouterr().out
    assert (read_figures(tmp_path / "figures.toml"), list(tmp_path.glob("*.csv"))) == ({}, [])
