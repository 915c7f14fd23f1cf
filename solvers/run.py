"""Run one method on one case, and put its outcome before the evaluator."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from hydrothermal.data.errors import InputError, MethodRefused, suggest
from hydrothermal.models.system import System
from hydrothermal.solvers import registry
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.outcome import Outcome
from hydrothermal.solvers.result import Result


def run(system: System, method: str, control: Control, options: Mapping[str, Any], model: Any = None) -> Result:
    with control.catching_interrupt():
        name = "ipopt" if method == "auto" else method
        outcome = _run_named(system, name, control, options, model)
        with control.timing("verification"):
            result = Result(system, outcome, name, gap_tolerance=control.gap)
    result.seconds = control.elapsed
    result.details["timings"] = dict(control.timings)
    return result


def _run_named(system: System, name: str, control: Control, options: Mapping[str, Any], model: Any) -> Outcome:
    module = registry.find(name).load()
    if reason := module.refusal(system):
        raise MethodRefused(f"{name} {reason}")
    if model is None:
        _check_options(name, module.solve, options)
        return module.solve(system, control, **options)
    if not hasattr(module, "solve_model"):
        raise MethodRefused(f"{name} would not see what was added to a Pyomo model; pass the case, or use auto")
    _check_options(name, module.solve_model, options)
    return module.solve_model(system, model, control, **options)


def _check_options(name: str, solve: Callable[..., Outcome], options: Mapping[str, Any]) -> None:
    if options:
        known = [key for key, p in inspect.signature(solve).parameters.items() if p.kind is p.KEYWORD_ONLY]
        for key in options.keys() - set(known):
            raise InputError(f"{name} has no option {key!r}; {suggest(key, known)}")
