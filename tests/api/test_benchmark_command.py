"""The contest on the command line, with methods from a file."""

import json

import pytest
from support import command, process

MINE = """
import os
import hydrothermal as ht

print("loading")

def pymoo_de(case, seed):
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    box = ht.black_box(case)

    class Schedules(Problem):
        def _evaluate(self, points, out):
            out["F"] = box(points)

    minimize(Schedules(n_var=box.size, xl=box.lower, xu=box.upper), DE(pop_size=30), ("n_gen", 10**6), seed=seed)

def mealpy_wolves(case, seed):
    from mealpy import GWO, FloatVar

    box = ht.black_box(case)
    problem = {"bounds": FloatVar(box.lower, box.upper), "minmax": "min", "log_to": None, "obj_func": box.objective}
    GWO.OriginalGWO(epoch=10_000, pop_size=10).solve(problem, seed=seed)

def mortal(case, seed):
    print("running", seed)
    if seed == 2 and os.path.exists("power cut"):
        os._exit(9)
    return ht.solve(case, "ga", seed=seed)
"""
SMALL = ("--cases", "dispatch-13-1800", "--runs", 3, "--budget", 50)


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_pymoo_and_mealpy_enter_and_the_json_is_strict():
    done = command("benchmark", *SMALL, "--methods", "pso,mine.py:pymoo_de,mine.py:mealpy_wolves", "--json")
    document = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.exit_code, list(document)) == (0, ["rows", "ranks"])
    assert [(row["method"], row["evaluations"], row["feasible_share"], row["message"]) for row in document["rows"]] == [
        (method, 50, 1, "") for method in ("pso", "pymoo_de", "mealpy_wolves")
    ]
    assert sum(method["mean_rank"] for method in document["ranks"]["methods"]) == pytest.approx(6)


def test_it_resumes_after_a_crash_until_the_file_is_edited(mine, tmp_path):
    arguments = ("benchmark", *SMALL, "--methods", "mine.py:mortal", "--out", "runs")
    (tmp_path / "power cut").touch()
    assert process(*arguments).returncode == 9
    (tmp_path / "power cut").unlink()
    done = command(*arguments)
    assert [line for line in done.stderr.splitlines() if line.startswith("running")] == ["running 2"]
    assert "Too few methods" in done.stdout
    mine.write_text(MINE.replace('"ga"', '"pso"'))
    done = command(*arguments)
    assert (done.exit_code, "holds another experiment" in done.stderr) == (2, True)


def test_compare_takes_a_file_and_a_budget():
    done = command("compare", "kavitha-2", "--methods", "mine.py:mortal,ga", "--budget", 90, "--json")
    assert [(row["method"], row["evaluations"]) for row in json.loads(done.stdout)["rows"]] == [
        ("mortal", 90),
        ("ga", 90),
    ]


@pytest.mark.parametrize(
    ("method", "text", "message"),
    [
        ("mine.py", MINE, "write it like mine.py:search"),
        ("other.py:go", MINE, "other.py: cannot be read"),
        ("mine.py:mortl", MINE, "did you mean 'mortal'"),
        ("mine.py:go", "\ndef go(:", "mine.py: line 2: SyntaxError"),
        ("mine.py:go", "\n\nimport absent_package", "mine.py: line 3: ModuleNotFoundError"),
        ("mine.py:go", "def go(): ...", "define it as go(case, seed)"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_named_with_its_mend(method, text, message, mine):
    mine.write_text(text)
    done = command("benchmark", *SMALL, "--methods", method)
    assert done.exit_code == 2
    assert message in done.stderr
