import json
import subprocess
import sys

import pandas as pd
import pytest
from support import OPTIMA, command, process, thermal, write_json

import hydrothermal as ht


def test_solve_prints_one_json_document_and_writes_files_that_load_again(tmp_path):
    done = process("solve", "cascade", "--json", "--out", "run", cwd=tmp_path)
    document = json.loads(done.stdout)
    assert (done.returncode, document["status"]) == (0, "optimal")
    assert document["objective"] == pytest.approx(OPTIMA["cascade"])
    assert sorted(path.name for path in (tmp_path / "run").iterdir()) == ["result.json", "schedule.csv"]
    assert ht.load_result(tmp_path / "run").to_dict() == document
    schedule = pd.read_csv(tmp_path / "run" / "schedule.csv")
    assert schedule["discharge:H1"].to_list() == pytest.approx(document["discharge"]["H1"])


def test_an_edited_result_does_not_pass_as_verified():
    document = ht.solve("cascade").to_dict()
    document["power"]["T1"][3] -= 5
    loaded = ht.load_result(document)
    assert (loaded.status, loaded.power, loaded.violations[0].period) == ("unsolved", None, 4)
    with pytest.raises(ht.InputError, match="not a whole result"):
        ht.load_result(document["case"])


def test_help_imports_no_solver():
    code = "import sys; from hydrothermal.cli import app; app(['--help'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in loaded
    assert not {"pyomo", "casadi", "pyscipopt", "scipy", "pandas", "numpy", "hydrothermal.solvers"} & set(loaded)


def test_a_narrow_terminal_cuts_no_number(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setenv("FORCE_COLOR", "1")
    shown = command("solve", "bayon").stdout
    assert ("1,258.00" in shown, "…" in shown) == (True, False)


def test_cases():
    assert [row["name"] for row in json.loads(command("cases", "--json").stdout)] == ht.cases()
    assert "valve points" in command("cases").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cascad"], "did you mean 'cascade'"),
        (["missing.toml"], "neither a file"),
        (["cascade", "--method", "ipop"], "did you mean 'ipopt'"),
        (["cascade", "--weights", "cost"], "NAME=VALUE"),
        (["cascade", "--weights", "nox=1"], "no such objective"),
        (["cascade", "--time-limit", "-1"], "above 0"),
        (["cascade", "--ipopt", "/no/such"], "not an executable"),
        (["cascade", "--set", "bits=3"], "no option 'bits'"),
        (["cascade", "--out", __file__], "is a file"),
    ],
)
def test_bad_input_exits_with_2(arguments, message):
    done = command("solve", *arguments, "--json")
    assert done.exit_code == 2
    assert message in done.stderr
    assert message in json.loads(done.stdout)["error"]


def test_an_infeasible_case_exits_with_1_and_leaves_no_schedule(tmp_path):
    (tmp_path / "schedule.csv").write_text("from an earlier run")
    case = write_json(tmp_path / "case.json", {"demand": [50, 200], "thermal": [thermal(p_max=100)]})
    done = command("solve", case, "--json", "--out", tmp_path)
    document = json.loads(done.stdout)
    assert (done.exit_code, document["power"], document["objective"]) == (1, None, None)
    assert not (tmp_path / "schedule.csv").exists()
    assert ht.load_result(tmp_path).to_dict() == document


def test_names_stay_text(tmp_path):
    names = ["[bold]", "<b>", "BAIXO IGUAÇU", "G.B., 'X'", "=A1", "NA", "1"]
    case = write_json(tmp_path / "case.json", {"demand": [70], "thermal": [thermal(name) for name in names]})
    shown = command("solve", case, "--method", "ipopt", "--out", tmp_path).stdout
    assert all(name in shown for name in names)
    assert list(pd.read_csv(tmp_path / "schedule.csv"))[1:] == [f"power:{name}" for name in names]
    assert "<script>" not in ht.solve(ht.load(case).replace(name="<script>"))._repr_html_()
