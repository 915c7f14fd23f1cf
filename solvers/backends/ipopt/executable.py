"""An IPOPT executable, such as the one from idaes-pse, run in a private folder on files that Pyomo writes and reads."""

import io
import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakSet

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point, Program, Rows, render
from hydrothermal.solvers.program.termination import Termination

_LAST_LINES, _LONGEST_LINE, _LOG_BYTES = 12, 200, 2**16
_GRACE_SECONDS = 2.0
_SOLVED, _FAILED = range(100), range(500, 600)
"""AMPL's codes for how a solve ended."""
_TERMINATIONS = (
    (_SOLVED, Termination.CONVERGED),
    (range(200, 300), Termination.INFEASIBLE),
    (range(300, 400), Termination.UNBOUNDED),
    (range(400, 401), Termination.ITERATION_LIMIT),
    (range(401, 403), Termination.TIME_LIMIT),
    (range(550, 551), Termination.EVALUATION_ERROR),
)
# A sound IPOPT reports these two only in its log: 3.13 has no code for them, and may write no solution file. If a
# derivative cannot be evaluated, the AMPL library ends the process with status 1.
_TOO_FEW_DEGREES = re.compile(r"too.few.degrees.of.freedom", re.IGNORECASE)
_EVALUATION_ERROR = re.compile(r"invalid.?number|Error evaluating .*can't evaluate", re.IGNORECASE)
_GIVEN_UP: WeakSet[threading.Event] = WeakSet()
"""The calls in which `auto` has fallen back, each known by the interrupt event that all its controls share."""


class ExecutableError(InputError):
    """The executable that the user named does not work. It would fail every solve of a study alike."""


class _NoAnswer(Exception):
    """Why a run left nothing to use."""


def find(choice: str) -> str | None:
    """The executable that `auto`, `bundled` or a path stands for. None means the bundled IPOPT."""
    if choice == "bundled":
        return None
    if choice == "auto":
        homes = (("IDAES_DATA", "bin"), ("HOME", ".idaes/bin"), ("LOCALAPPDATA", "idaes/bin"))
        folders = [str(Path(os.environ[name], below)) for name, below in homes if os.environ.get(name)]
        found = shutil.which("ipopt", path=os.pathsep.join([*folders, os.environ.get("PATH", "")]))
    elif not (found := shutil.which(os.path.expanduser(choice)) or shutil.which("ipopt", path=choice)):
        raise ExecutableError(f"ipopt: {choice!r} is not an executable; give its path, or 'auto' or 'bundled'")
    return found and os.path.abspath(found)


def solve(program: Program, control: Control, options: Mapping[str, Any], warm: Point | None = None) -> Point | None:
    """The answer of the executable that the user chose. None leaves the program to the bundled IPOPT."""
    if control.interrupt in _GIVEN_UP or not (path := find(control.ipopt)):
        return None
    try:
        return _solve(path, program, control, options, warm.x if warm else program.start)
    except _NoAnswer as failure:
        why, log = failure.args
    if control.ipopt != "auto":
        raise ExecutableError(f"ipopt: {path} did not run as an IPOPT ({why}); name another, or use 'bundled'{log}")
    _GIVEN_UP.add(control.interrupt)
    warnings.warn(f"{path} did not run ({why}); the bundled IPOPT is used{log}", stacklevel=2)
    return None


def _expressions(rows: Rows, x: list[Any]) -> list[Any]:
    import pyomo.environ as pyo

    return [pyo.quicksum(row) for row in rows.terms(x, lambda tree: render(tree, x, pyo))]


def _scaled_model(program: Program, start: np.ndarray) -> Any:
    """The program as a Pyomo model. The executable gets the same scaling as the bundled IPOPT, and no user's text."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(start)))
    x = list(model.x.values())
    for variable, low, high, value in zip(x, program.low.tolist(), program.high.tolist(), start.tolist()):
        variable.bounds = low, high
        variable.set_value(min(max(value, low), high), skip_validation=True)
        variable.fixed = low == high
    model.rows = pyo.Constraint(range(len(program.rows)))
    sides = zip(_expressions(program.rows, x), program.row_low.tolist(), program.row_high.tolist())
    for row, (body, low, high) in enumerate(sides):
        if not pyo.is_fixed(body) and (low, high) != (-math.inf, math.inf):
            model.rows[row] = body == low if low == high else (low, body, high)
    model.objective = pyo.Objective(expr=_expressions(program.objective, x)[0])
    return model


def _solve(path: str, program: Program, control: Control, options: Mapping[str, Any], start: np.ndarray) -> Point:
    from pyomo.common.errors import InfeasibleConstraintException
    from pyomo.repn.plugins.nl_writer import NLWriter

    x, multipliers = np.clip(start, program.low, program.high), np.zeros(len(program.rows))
    unmoved = Point(x, multipliers, False, Termination.INTERRUPTED, f"executable {Path(path).name}")
    begun, problem = time.perf_counter(), io.StringIO()
    with control.timing("hand-over"):
        model = _scaled_model(program, start)
        try:
            order = NLWriter().write(model, problem, linear_presolve=False, scale_model=False)
        except InfeasibleConstraintException:
            return replace(
                unmoved, termination=Termination.INFEASIBLE, detail="the fixed variables make a constraint infeasible"
            )
        except (ValueError, ArithmeticError):  # the writer evaluates the terms whose variables are all fixed
            return replace(unmoved, termination=Termination.EVALUATION_ERROR)
    if not order.variables:
        return replace(unmoved, converged=True, termination=Termination.CONVERGED, iterations=0)
    given = max(control.remaining, 1e-3)
    limit = {} if control.time_limit is None else {"max_cpu_time": given}
    # IPOPT counts processor time, and only between iterations: a busy machine or a large model makes it late.
    patience = 2 * given + _GRACE_SECONDS + 5 * (time.perf_counter() - begun)
    with control.timing("solver"):
        trouble, log, solution = _execute(path, problem.getvalue(), {**options, **limit}, patience, control.interrupt)
    if trouble and control.interrupt.is_set():
        return unmoved
    if not solution and _EVALUATION_ERROR.search(log):
        return replace(unmoved, termination=Termination.EVALUATION_ERROR)
    if not trouble and not solution and _TOO_FEW_DEGREES.search(log):
        return replace(unmoved, termination=Termination.FAILED, detail="too few degrees of freedom")
    answer = trouble or _parsed(solution, len(order.variables), len(order.constraints))
    if isinstance(answer, str):
        raise _NoAnswer(answer, _last_lines(log))
    message, counted = " ".join(answer.message.split()), re.search(r"Number of Iterations\.*: *(\d+)", log)
    termination = next((own for codes, own in _TERMINATIONS if answer.solve_code in codes), Termination.FAILED)
    if answer.solve_code in _FAILED and _EVALUATION_ERROR.search(log + message):
        termination, message = Termination.EVALUATION_ERROR, ""
    elif answer.solve_code in _FAILED and not (counted or _TOO_FEW_DEGREES.search(log)):
        raise _NoAnswer(f"it gave up before its first iteration: {message[:_LONGEST_LINE]}", _last_lines(log))
    if answer.primals:
        x[[variable.index() for variable in order.variables]] = answer.primals
    if answer.duals:  # AMPL's duals are the objective's rise per unit of right-hand side
        multipliers[[row.index() for row in order.constraints]] = np.negative(answer.duals)
    iterations = int(counted[1]) if counted else None
    return Point(x, multipliers, answer.solve_code in _SOLVED, termination, unmoved.solver, iterations, detail=message)


def _execute(
    path: str, problem: str, options: Mapping[str, Any], patience: float, interrupt: threading.Event
) -> tuple[str | None, str, str]:
    """What went wrong, if anything; the end of the log; and the solution file.

    IPOPT 3.13 takes few options on its command line, and all of them from `ipopt.opt` in its working folder.
    """
    overriding = ("ipopt_options", f"{Path(path).stem.lower()}_options")
    environment = {name: value for name, value in os.environ.items() if name.lower() not in overriding}
    try:
        with tempfile.TemporaryDirectory(prefix="hydrothermal-", ignore_cleanup_errors=True) as folder:
            Path(folder, "problem.nl").write_bytes(problem.encode())
            Path(folder, "ipopt.opt").write_text("".join(f"{name} {value}\n" for name, value in options.items()))
            with Path(folder, "log.txt").open("w+b") as log:
                process = subprocess.Popen(
                    [path, "problem.nl", "-AMPL"],
                    cwd=folder,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
                trouble = _wait(process, patience, interrupt)
                log.seek(max(log.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
                ending = log.read().decode(errors="replace")
            solution = Path(folder, "problem.sol")
            return trouble, ending, solution.read_text(errors="replace") if solution.exists() else ""
    except OSError as error:
        return f"it could not be started: {error.strerror}", "", ""


def _wait(process: subprocess.Popen, patience: float, interrupt: threading.Event) -> str | None:
    """How the process ended, unless it ended well. Neither it nor what a wrapper script started is left running."""
    deadline = time.perf_counter() + patience
    try:
        while process.poll() is None:
            if interrupt.is_set() or time.perf_counter() > deadline:
                return "it ran on past the time limit, and was stopped"
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.02)
    finally:
        if process.returncode is None:
            if hasattr(os, "killpg"):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
    if process.returncode < 0:
        return f"it crashed: {signal.strsignal(-process.returncode)}"
    return f"it ended with status {process.returncode}" if process.returncode else None


def _parsed(solution: str, variables: int, rows: int) -> Any:
    """The solution file as Pyomo reads it, or in words what is wrong with it."""
    from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file

    if not solution:
        return "it wrote no solution"
    with suppress(Exception):  # the parser lets through whatever a damaged file raises
        answer = parse_asl_sol_file(io.StringIO(solution))
        counts = len(answer.primals), len(answer.duals)
        if answer.solve_code in _SOLVED:
            whole = counts == (variables, rows) and np.isfinite(answer.primals + answer.duals).all()
        else:
            whole = counts[0] in (0, variables) and counts[1] in (0, rows)
        if whole and solution.endswith("\n"):
            return answer
    return "its solution file is cut off or damaged"


def _last_lines(log: str) -> str:
    lines = [line.rstrip()[:_LONGEST_LINE] for line in log.splitlines() if line.strip()][-_LAST_LINES:]
    return ". Its log ends:" + "".join(f"\n  {line}" for line in lines) if lines else ". Its log is empty."
