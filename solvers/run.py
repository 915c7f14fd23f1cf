"""Run one method on one case, put its outcome before the evaluator, and explain it if there is no schedule."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from hydrothermal.data.errors import InputError, MethodRefused, suggest
from hydrothermal.models.system import System
from hydrothermal.models.violations import Violation
from hydrothermal.solvers import custom, registry
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.diagnosis import quick
from hydrothermal.solvers.outcome import Outcome
from hydrothermal.solvers.result import Result

MethodLike = str | custom.UserMethod


def run(system: System, method: MethodLike, control: Control, options: Mapping[str, Any], model: Any = None) -> Result:
    if callable(method):
        if model is not None:
            raise MethodRefused("a function of your own takes a case, not a Pyomo model")
        result = _verified(system, custom.solve(system, method, control, options), custom.name_of(method), control)
    else:
        with control.catching_interrupt():
            result = _run_built_in(system, method, control, options, model)
    result.seconds = control.elapsed
    result.details["timings"] = dict(control.timings)
    return result


def _run_built_in(system: System, method: str, control: Control, options: Mapping[str, Any], model: Any) -> Result:
    # A sweep changes only the objective, so after one solved point the quick checks can find nothing.
    findings = [] if control.start and control.start.stationary else quick.findings(system)
    for name in _automatic(system, model) if method == "auto" else [method]:
        solve = _accepting(system, name, options, model)
        arguments = (system, control) if model is None else (system, model, control)
        result = _verified(
            system, Outcome(infeasible=True) if findings else solve(*arguments, **options), name, control
        )
        if result.status in ("optimal", "infeasible") or control.stopped() or options:
            break
    if result.feasible or (result.status == "unsolved" and control.stopped()):
        return result
    return _explained(system, result, findings, control, model)


def _explained(system: System, result: Result, findings: list[Violation], control: Control, model: Any) -> Result:
    from hydrothermal.solvers import ipopt
    from hydrothermal.solvers.diagnosis.explanation import diagnose, explained

    if result._outcome.stationary:  # the solver found what it was asked for, so the model was looser than the case
        return _verified(
            system, replace(result._outcome, message="the schedule breaks the case"), result.method, control
        )
    with control.timing("diagnosis"):
        diagnosis = diagnose(system, model, control, result.status == "infeasible", findings)
    if diagnosis.schedule is not None and model is None and result.method in ("ipopt", "global"):
        again = _verified(system, ipopt.polish(system, diagnosis.schedule, control), result.method, control)
        if again.feasible:
            return again
        found = Outcome(diagnosis.schedule, message="IPOPT found this schedule, but could not improve it")
        if (again := _verified(system, found, result.method, control)).feasible:
            return again
    return _verified(system, explained(result._outcome, diagnosis), result.method, control)


def _automatic(system: System, model: Any) -> list[str]:
    """The methods that `auto` tries, until one proves its answer."""
    if system.nonsmooth() or (model is not None and _has_free_integers(model)):
        return ["global"]
    if model is None and registry.refusal("analytic", system) is None:
        return ["analytic", "ipopt"]
    return ["ipopt"]


def _has_free_integers(model: Any) -> bool:
    from pyomo.core import Var

    added = (variable for variable in model.component_objects(Var) if variable.name not in model.built_in)
    variables = (entry for variable in added for entry in variable.values())
    return any(not entry.is_continuous() and not entry.fixed for entry in variables)


def _verified(system: System, outcome: Outcome, name: str, control: Control) -> Result:
    with control.timing("verification"):
        return Result(system, outcome, name, gap_tolerance=control.gap)


def _accepting(system: System, name: str, options: Mapping[str, Any], model: Any) -> Callable[..., Outcome]:
    """The method's function, if it accepts the case, the model and the options."""
    if reason := registry.refusal(name, system):
        raise MethodRefused(reason)
    solve = getattr(registry.find(name).load(), "solve" if model is None else "solve_model", None)
    if solve is None:
        raise MethodRefused(f"{name} would not see what was added to a Pyomo model; pass the case, or use auto")
    if options:
        known = [key for key, p in inspect.signature(solve).parameters.items() if p.kind is p.KEYWORD_ONLY]
        for key in options.keys() - set(known):
            raise InputError(f"{name} has no option {key!r}; {suggest(key, known)}")
    return solve
