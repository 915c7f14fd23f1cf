"""Run one method on one case, and put its outcome before the evaluator."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from hydrothermal.data.errors import InputError, MethodRefused, suggest
from hydrothermal.models.system import System
from hydrothermal.solvers import custom, registry
from hydrothermal.solvers.control import Control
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
            for name in _automatic(system, model) if method == "auto" else [method]:
                result = _verified(system, _run_named(system, name, control, options, model), name, control)
                if result.status == "optimal" or control.stopped() or options:
                    break
    result.seconds = control.elapsed
    result.details["timings"] = dict(control.timings)
    return result


def _automatic(system: System, model: Any) -> list[str]:
    """The methods that `auto` tries, until one proves its answer."""
    if system.nonsmooth() or (model is not None and _has_free_integers(model)):
        return ["global"]
    if model is None and registry.refusal("analytic", system) is None:
        return ["analytic", "ipopt"]
    return ["ipopt"]


def _has_free_integers(model: Any) -> bool:
    from hydrothermal.solvers.nlp.translation import Translation

    return Translation.of(model).program.has_free_integers


def _verified(system: System, outcome: Outcome, name: str, control: Control) -> Result:
    with control.timing("verification"):
        return Result(system, outcome, name, gap_tolerance=control.gap)


def _run_named(system: System, name: str, control: Control, options: Mapping[str, Any], model: Any) -> Outcome:
    if reason := registry.refusal(name, system):
        raise MethodRefused(reason)
    module = registry.find(name).load()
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
