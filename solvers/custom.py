"""A user's own function as a method."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from hydrothermal.data.schedules import columns_from
from hydrothermal.models.completion import complete
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.outcome import Outcome
from hydrothermal.solvers.result import Result

UserMethod = Callable[..., Any]


def name_of(function: UserMethod) -> str:
    return str(getattr(function, "__name__", None) or getattr(getattr(function, "func", None), "__name__", "custom"))


def takes(function: UserMethod, keyword: str) -> bool:
    parameters = inspect.signature(function).parameters
    return keyword in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def solve(system: System, function: UserMethod, control: Control, options: Mapping[str, Any]) -> Outcome:
    """Only the schedule is taken from the function. Whatever it claims about that schedule is not."""
    offered = {"seed": control.seed, "time_limit": control.time_limit}
    answer = function(system.case, **{key: value for key, value in offered.items() if takes(function, key)}, **options)
    if answer is None:
        return Outcome(message="the function returned no schedule")
    if not isinstance(answer, Result):
        return Outcome(complete(system, columns_from(system.case, answer))[0])
    own = answer._outcome
    same_units = answer._system.names == system.names and answer.case.periods == system.periods
    schedule, message = (own.schedule, "") if same_units else (None, "the function solved another case")
    return Outcome(schedule, iterations=own.iterations, history=own.history, message=message)
