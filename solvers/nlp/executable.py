"""An IPOPT executable, such as the one from idaes-pse, driven by Pyomo's own interface."""

import logging
import math
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.nlp.program import Point, Program, Rows, render


def find(choice: str) -> str | None:
    """The executable that `auto`, `bundled` or a path stands for. None means the bundled IPOPT."""
    if choice == "bundled":
        return None
    if choice != "auto":
        if found := shutil.which(os.path.expanduser(choice)) or shutil.which("ipopt", path=choice):
            return os.path.abspath(found)
        raise InputError(f"ipopt: {choice!r} is not an executable; give its path, or 'auto' or 'bundled'")
    homes = (("IDAES_DATA", "bin"), ("HOME", ".idaes/bin"), ("LOCALAPPDATA", "idaes/bin"))
    folders = [str(Path(os.environ[name], below)) for name, below in homes if os.environ.get(name)]
    return shutil.which("ipopt", path=os.pathsep.join([*folders, os.environ.get("PATH", "")]))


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
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def solve(
    path: str, program: Program, control: Control, options: Mapping[str, Any], warm: Point | None = None
) -> Point | str:
    """The executable's answer, or why it gave none."""
    import pyomo.environ as pyo
    from pyomo.common.errors import ApplicationError
    from pyomo.common.log import LoggingIntercept

    with control.timing("hand-over"):
        model = _scaled_model(program, warm.x if warm else program.start)
    limit = {} if control.time_limit is None else {"max_cpu_time": max(control.remaining, 1e-3)}
    with control.timing("solver"), tempfile.TemporaryDirectory() as folder, LoggingIntercept(level=logging.WARNING):
        log = Path(folder, "ipopt.log")
        try:
            solver = pyo.SolverFactory("ipopt", executable=path)
            answer = solver.solve(model, options={**options, **limit}, load_solutions=False, logfile=str(log))
        except (ApplicationError, OSError, ValueError, subprocess.SubprocessError) as error:
            return str(error).strip().split("\n")[0]
        counted = re.search(r"Number of Iterations\.*: *(\d+)", log.read_text(errors="replace"))
        converged = pyo.check_optimal_termination(answer)
        if len(answer.solution):
            answer.solver.status = pyo.SolverStatus.ok  # Pyomo loads no last iterate under any other status
            model.solutions.load_from(answer)
    duals = [model.dual.get(model.rows[row], 0.0) if row in model.rows else 0.0 for row in range(len(program.rows))]
    return Point(
        np.array([variable.value for variable in model.x.values()], dtype=float),
        -np.array(duals, dtype=float),  # AMPL's duals are the objective's rise per unit of right-hand side
        converged,
        str(answer.solver.message).replace("\\x3a", ":"),
        f"executable {Path(path).name}",
        int(counted[1]) if counted else None,
    )
