"""Solve a case that may have far limits: large numbers, such as 1e9, that stand for no limit.

They would spoil the scaling, so the case is first solved without them, and the schedule is verified against the whole
case. If a far limit turns out to bind, it sets the scale of power, and the case is solved again.
"""

import math
from dataclasses import replace

from hydrothermal.data.errors import MethodRefused
from hydrothermal.models.far_limits import rescaled, without_far_limits
from hydrothermal.solvers import built_in
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.task import Task

_BINDS = "a limit that is far above the rest of the case binds; if it stands for no limit, give the real one"


def solve(task: Task, method: str) -> Result:
    scaled, binds = task.system, False
    while relaxed := without_far_limits(scaled):
        try:
            found = built_in.solve(replace(task, system=relaxed), method)
        except MethodRefused:
            break
        outcome = inside(found).outcome
        result = task.verify(outcome, found.method)
        if result.feasible or result.status == "infeasible" or task.control.stopped():
            return _with_note(task, result) if binds else result
        if not (outcome.unbounded or found.feasible):
            break
        largest_output = float(abs(outcome.schedule.power).max()) if found.feasible and outcome.schedule else math.inf
        binds, larger = True, rescaled(scaled, largest_output)
        if larger is None:
            break
        scaled = larger
    result = built_in.solve(replace(task, system=scaled), method)
    if scaled is not task.system:
        result = task.verify(inside(result).outcome, result.method)
    return _with_note(task, result) if binds and not inside(result).outcome.unbounded else result


def _with_note(task: Task, result: Result) -> Result:
    return task.with_message(result, "; ".join(filter(None, [_BINDS, inside(result).outcome.message])))
