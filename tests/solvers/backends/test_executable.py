"""IPOPT as an executable: what it is given, and what happens when it does not work."""

import json
import os
import shlex
import subprocess
import tempfile
import threading
import time
import warnings
from pathlib import Path

import pyomo.environ as pyo
import pytest
from support import IPOPT_3_13, OPTIMA, POUNCE, ROUTES, command, needs_ipopt_3_13

import hydrothermal as ht
from hydrothermal.models.builder import build
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms import local_nlp
from hydrothermal.solvers.backends.ipopt import executable
from hydrothermal.solvers.backends.ipopt.options import ACCURATE
from hydrothermal.solvers.backends.ipopt.selection import SelectedIpopt
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.program.translation import Translation

OLD_IPOPT = f'exec {shlex.quote(str(IPOPT_3_13))} "$@"'
SOLVE = f'{shlex.quote(POUNCE)} "$@" > /dev/null 2>&1'
LAST_WORDS = "seq 100; echo the last words"
BROKEN = {
    "silent": ("true", "it wrote no solution"),
    "status": ("exit 3", "status 3"),
    "crash": ("kill -KILL $$", "it crashed"),
    "garbage": (r"printf 'Options\n\377\0' > problem.sol", "cut off or damaged"),
    "cut off": (f"{SOLVE}; head -n 20 problem.sol > part; mv part problem.sol", "cut off or damaged"),
    "cut in its status": (
        f"{SOLVE}; sed '/^objno/,$d' problem.sol > part; printf 'objno 0 4' >> part; mv part problem.sol",
        "cut off or damaged",
    ),
    "another problem's": (r"printf 'x\nOptions\n3\n1\n1\n0\n0\n0\n1\n1\n5\nobjno 0 0\n' > problem.sol", "damaged"),
    "no linear solver": (r"printf 'Error\nOptions\n3\n1\n1\n0\n0\n0\n0\n0\nobjno 0 502\n' > problem.sol", "gave up"),
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Make a shell script the `ipopt` that `auto` finds, in a folder with a space."""

    def installed(script):
        (path := tmp_path / "my idaes" / "bin" / "ipopt").parent.mkdir(parents=True)
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        monkeypatch.setenv("IDAES_DATA", str(path.parent.parent))
        return path

    return installed


def program_of(name):
    return Translation.of(build(System(ht.load(name)))).program


@needs_ipopt_3_13
def test_the_installed_version_is_3_13_2():
    assert "Ipopt 3.13.2" in subprocess.run([IPOPT_3_13, "-v"], capture_output=True, text=True).stdout


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("start", "cost", "most", "options", "termination"),
    [
        (1, lambda y: (y - 2) ** 2, 9, {}, Termination.CONVERGED),
        (1, lambda y: (y - 2) ** 2, -1, {}, Termination.INFEASIBLE),
        (1, lambda y: (y - 2) ** 4, 9, {"max_iter": 1}, Termination.ITERATION_LIMIT),
        (1, lambda y: -(y**2), None, {}, Termination.UNBOUNDED),
        (-1, pyo.log, 9, {}, Termination.EVALUATION_ERROR),
    ],
)
def test_every_route_reports_the_same_termination(route, start, cost, most, options, termination):
    if route == POUNCE and termination is Termination.EVALUATION_ERROR:
        termination = Termination.FAILED  # pounce goes on with the NaN, and fails in its first step
    model = pyo.ConcreteModel()
    model.y, model.z = pyo.Var(initialize=start), pyo.Var(initialize=1)
    model.cost = pyo.Objective(expr=cost(model.y) + model.z**2)
    model.disc = pyo.Constraint(expr=model.z <= 5 if most is None else model.y**2 + model.z**2 <= most)
    point = SelectedIpopt({**ACCURATE, **options}).solve(Translation.of(model).program, Control(ipopt=route)).point
    assert point.termination is termination


@needs_ipopt_3_13
def test_3_13_ignores_stray_option_files_and_variables(install, tmp_path, monkeypatch):
    install(OLD_IPOPT)
    (work := tmp_path / "my work").mkdir()
    (stray := work / "ipopt.opt").write_text("max_iter 0\nnonsense 1\n")
    before = stray.stat()
    monkeypatch.chdir(work)
    monkeypatch.setattr(tempfile, "tempdir", str(work))
    monkeypatch.setattr(os, "chdir", lambda _: pytest.fail("the process must keep its folder"))
    monkeypatch.setenv("ipopt_options", "max_iter=0")
    result = ht.solve("cascade", time_limit=60, ipopt="../my idaes/bin/ipopt")
    assert (result.status, result.solver) == ("optimal", "executable ipopt")
    assert result.objective == pytest.approx(OPTIMA["cascade"])
    assert os.listdir(work) == ["ipopt.opt"]
    assert (stray.stat().st_ino, stray.stat().st_ctime_ns) == (before.st_ino, before.st_ctime_ns)


@needs_ipopt_3_13
def test_3_13_has_the_options_of_every_attempt(install):
    path, program = install(OLD_IPOPT), program_of("kavitha-1")
    for variant, options, _ in local_nlp._attempts(program, None):
        assert local_nlp.attempt(variant, Control(time_limit=60, ipopt=str(path)), options).converged
    assert ht.solve("dispatch-13-1800", "ipopt", ipopt=path).solver == "executable ipopt"


@pytest.mark.parametrize("route", ROUTES)
def test_the_options_reach_it(route):
    point = local_nlp.attempt(program_of("kavitha-1"), Control(ipopt=route), {"max_iter": 2})
    assert (point.converged, point.iterations) == (False, 2)


@pytest.mark.parametrize("fault", BROKEN)
def test_an_executable_that_does_not_work(install, fault):
    script, why = BROKEN[fault]
    path = install(f"{LAST_WORDS}; {script}")
    with pytest.raises(ht.InputError, match=f"(?s){why}.*use 'bundled'.*\n  100\n  the last words$") as raised:
        ht.solve("kavitha-1", "ipopt", ipopt=path)
    assert len(str(raised.value).splitlines()) == 13
    with pytest.warns(UserWarning, match=f"(?s){why}.*the bundled IPOPT is used.*the last words"):
        result = ht.solve("kavitha-1", "ipopt")
    assert (result.status, result.solver) == ("optimal", "bundled IPOPT")


def test_a_file_that_is_no_program(install):
    (path := install("")).write_bytes(b"\0built for another machine")
    with pytest.raises(ht.InputError, match="could not be started: Exec format error"):
        ht.solve("kavitha-1", "ipopt", ipopt=path)


def test_too_few_degrees_of_freedom_is_an_answer(install):
    path = install("echo 'EXIT: Problem has too few degrees of freedom.'")
    point = local_nlp.attempt(program_of("kavitha-1"), Control(ipopt=str(path)), local_nlp.OPTIONS)
    assert (point.converged, point.message) == (False, "too few degrees of freedom")


def is_running(pid):
    time.sleep(0.1)
    stat = Path("/proc", pid.read_text().strip(), "stat")
    return stat.exists() and stat.read_text().split()[2] != "Z"


def test_a_hang_is_ended(install, tmp_path, monkeypatch):
    monkeypatch.setattr(executable, "_GRACE_SECONDS", 0.2)
    path = install(f"{LAST_WORDS}; sleep 60 & echo $! > '{tmp_path}/pid'; wait")
    with pytest.raises(ht.InputError, match=r"(?s)past the time limit.*the last words"):
        ht.solve("kavitha-1", "ipopt", ipopt=path, time_limit=0.05)
    assert not is_running(tmp_path / "pid")
    with pytest.warns(UserWarning, match="past the time limit"):
        assert ht.solve("kavitha-1", "ipopt", time_limit=0.6).status == "optimal"


def test_an_interrupt_ends_it_without_an_error(install):
    program, control = program_of("kavitha-1"), Control(ipopt=str(install("sleep 60")))
    threading.Timer(0.2, control.interrupt.set).start()
    point = local_nlp.optimum(program, control)
    assert (point.converged, point.message) == (False, "interrupted")
    assert control.elapsed < 30


CALLS = {
    "auto": lambda **ipopt: ht.solve("cascade", **ipopt),
    "model": lambda **ipopt: ht.solve(ht.build("kavitha-1"), **ipopt),
    "polish": lambda **ipopt: ht.solve("dispatch-13-1800", "ipopt", **ipopt),
    "global": lambda **ipopt: ht.solve("dispatch-13-1800", time_limit=0.05, **ipopt),
    "rolling": lambda **ipopt: ht.solve_rolling("kavitha-1", 8, method="ipopt", **ipopt),
    "check": lambda **ipopt: ht.check("cascade", ht.solve("cascade", ipopt="bundled"), **ipopt),
    "compare": lambda **ipopt: ht.compare("kavitha-1", ["analytic"], **ipopt),
    "compare on processes": lambda **ipopt: ht.compare("kavitha-1", ["analytic"], jobs=2, **ipopt),
    "pareto": lambda **ipopt: ht.pareto("bayon", method="ipopt", step=0.5, **ipopt),
    "pareto's later points": lambda **ipopt: ht.pareto(
        "dhillon", "cost,nox", approach="epsilon", step=0.5, direct=False, **ipopt
    ),
    "four studies": lambda **ipopt: ht.four_studies("bayon", method="ipopt", **ipopt),
    "reproduce": lambda **ipopt: ht.reproduce("kavitha", **ipopt),
}


@pytest.mark.parametrize("call", CALLS)
def test_nothing_swallows_the_error(install, call):
    with pytest.raises(ht.InputError, match="the last words"):
        CALLS[call](ipopt=install(LAST_WORDS))


@pytest.mark.parametrize("call", ["auto", "polish", "rolling", "pareto"])
def test_auto_tries_once_and_warns_once(install, tmp_path, call):
    install(f"echo ran >> '{tmp_path}/runs'")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CALLS[call]()
    assert ["the bundled IPOPT is used" in str(warning.message) for warning in caught] == [True]
    assert (tmp_path / "runs").read_text() == "ran\n"


def test_the_command_shows_the_log(install):
    ran = command("solve", "cascade", "--ipopt", install(LAST_WORDS), "--json")
    assert ran.exit_code == 2
    assert "the last words" in ran.stderr
    assert json.loads(ran.stdout)["error"].endswith("the last words")
