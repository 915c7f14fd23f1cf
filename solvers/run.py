"""Run one method on one case, put its outcome before the verifier, and explain it if there is no schedule."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hydrothermal.data.errors import CaseWarning, InputError, MethodRefused, suggest
from hydrothermal.models.big_m import outdated
from hydrothermal.models.far_limits import rescaled, without_far_limits
from hydrothermal.models.features import has_discrete_choices, is_nonsmooth
from hydrothermal.models.system import System
from hydrothermal.models.verifier.losses import second_root_warning
from hydrothermal.models.violations import Violation
from hydrothermal.solvers import custom, registry
from hydrothermal.solvers.algorithms.heuristics.budget import metered
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.diagnosis import quick
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside, relative_gap

if TYPE_CHECKING:
    from hydrothermal.solvers.user_changes import UserChanges

MethodLike = str | custom.UserMethod

_MAY_HIDE_A_RAY = (
    Termination.UNBOUNDED,
    Termination.INFEASIBLE_OR_UNBOUNDED,
    Termination.ITERATION_LIMIT,
    Termination.REJECTED,
    Termination.FAILED,
)
"""On an unbounded program, IPOPT often fails in one of the last three ways before its iterates count as diverging."""
_CLEAR_MISS = 1e-4
_SMALL, _GLOBAL_TURN = 150, 5.0
"""Up to this many units × periods, `auto` gives `global` these seconds on a smooth case that is not proven."""


def run(system: System, method: MethodLike, control: Control, options: Mapping[str, Any], model: Any = None) -> Result:
    if callable(method) and model is not None:
        raise MethodRefused("a function of your own takes a case, not a Pyomo model")
    if control.budget is not None and (callable(method) or is_stochastic(method)):
        result = _run_on_budget(system, method, control, options, control.budget)
    elif callable(method):
        result = _verified(system, custom.solve(system, method, control, options), custom.name_of(method), control)
    else:
        with control.catching_interrupt():
            if model is None:
                result = _run_without_far_limits(system, method, control, options)
            else:
                result = _run_built_in(system, method, control, options, model)
    if (verified := inside(result).verification) and (warning := second_root_warning(verified)):
        warnings.warn(warning, CaseWarning, stacklevel=3)
    if model is not None and not result.feasible and _additions(system, model).has_own_constraints:
        result.details["own_constraints"] = True
    result.seconds = control.elapsed
    result.details["timings"] = dict(control.timings)
    return result


def is_stochastic(method: MethodLike) -> bool:
    return custom.takes(method, "seed") if callable(method) else method != "auto" and registry.find(method).stochastic


def _run_on_budget(
    system: System, method: MethodLike, control: Control, options: Mapping[str, Any], budget: int
) -> Result:
    """The history is the best objective against the evaluations. A miss gets no diagnosis, which would be a solve."""
    name = custom.name_of(method) if callable(method) else method
    with control.catching_interrupt(), metered(name, system, control, budget) as meter:
        if callable(method):
            outcome = custom.solve_within(meter, method, options)
        else:
            outcome = _accepting(system, method, options, None)(system, control, **options)
    if (objective := _verified(system, outcome, name, control).objective) is not None:
        meter.conclude(objective)
    history, details = [] if objective is None else meter.history, {**outcome.details, "evaluations": meter.used}
    return _verified(system, replace(outcome, history=history, details=details), name, control)


def _run_without_far_limits(system: System, method: str, control: Control, options: Mapping[str, Any]) -> Result:
    """Limits that stand for no limit are left out. If one binds, it sets the scale, and the case is solved again."""
    scaled, binds = system, False
    while relaxed := without_far_limits(scaled):
        try:
            found = _run_built_in(relaxed, method, control, options, None)
        except MethodRefused:
            break
        outcome = inside(found).outcome
        result = _verified(system, outcome, found.method, control)
        if result.feasible or result.status == "infeasible" or control.stopped():
            return _noting_far_limits(result, control) if binds else result
        if not (outcome.unbounded or found.feasible):
            break
        moved = float(abs(outcome.schedule.power).max()) if found.feasible and outcome.schedule else math.inf
        binds, larger = True, rescaled(scaled, moved)
        if larger is None:
            break
        scaled = larger
    result = _run_built_in(scaled, method, control, options, None)
    if scaled is not system:
        result = _verified(system, inside(result).outcome, result.method, control)
    return _noting_far_limits(result, control) if binds and not inside(result).outcome.unbounded else result


def _noting_far_limits(result: Result, control: Control) -> Result:
    note = "a limit that is far above the rest of the case binds; if it stands for no limit, give the real one"
    outcome = replace(inside(result).outcome, message="; ".join(filter(None, [note, inside(result).outcome.message])))
    return _verified(inside(result).system, outcome, result.method, control)


def _run_built_in(system: System, method: str, control: Control, options: Mapping[str, Any], model: Any) -> Result:
    with control.timing("hand-over") if model is not None else nullcontext():
        added = None if model is None else _additions(system, model)
    names = _automatic(system, added) if method == "auto" else [method]
    _accepting(system, names[0], options, model)
    if added is not None and (contradictions := added.contradictions()):
        message = "; ".join(mend.advice for mend in contradictions[:3])
        return _verified(
            system, Outcome(infeasible=True, relaxations=contradictions, message=message), names[0], control
        )
    # A sweep changes only the objective, so after one solved point the quick checks can find nothing.
    findings = [] if control.start else quick.findings(system)
    if findings and added is not None:
        added.refuse_rewired()
        findings = [one for one in findings if not (one.period and added.supplied[one.period - 1])]
    if findings:
        return _explained(
            system, _verified(system, Outcome(infeasible=True), names[0], control), findings, control, model
        )
    # A ray is looked for first, so that every method gives the same answer, and none spends its time limit on it.
    screened = model is not None or quick.may_be_unbounded(system)
    if screened and (decided := _if_unbounded(system, names[0], control, model)):
        return decided
    if added is not None and len(added.relaxed):
        return _of_a_relaxed_model(added, method, control)
    turn_follows = method == "auto" and names[-1] != "global" and system.p_min.size <= _SMALL
    for name in names:
        hurried = turn_follows and name == "ipopt" and control.time_limit is not None
        own = control.within(max(control.remaining / 2, 0.5)) if hurried else control
        try:
            result = _attempted(system, name, own, options, model)
        except MethodRefused:
            if name != "highs" or len(names) == 1:
                raise
            continue  # a zone or clipping with no upper limit makes a product of variables
        termination = inside(result).outcome.termination
        if not screened and result.bound is None and termination in _MAY_HIDE_A_RAY:
            screened = True
            if decided := _if_unbounded(system, name, control, model):
                return decided
        settled = result.status == "optimal" and (inside(result).outcome.stationary or name == names[-1])
        used_up = name == "highs" and termination is Termination.TIME_LIMIT
        # HiGHS solves a linear model exactly, so another method would end at the same miss, unless it is numerical.
        looser = name == "highs" and model is not None and _breaks_the_case(result)
        settled = settled or (looser and (result.max_violation or 0.0) > _CLEAR_MISS)
        if settled or result.status == "infeasible" or control.stopped() or options or used_up:
            break
    else:
        if turn_follows and not _breaks_the_case(result):
            result = _after_a_global_turn(system, result, control, added)
    if result.feasible or (result.status == "unsolved" and (control.stopped() or used_up)):
        return result
    return _explained(system, result, findings, control, model)


def _if_unbounded(system: System, name: str, control: Control, model: Any) -> Result | None:
    """None unless there is an improving ray, and the case is then shown to be unbounded or infeasible."""
    from hydrothermal.solvers.diagnosis import unbounded

    if (outcome := unbounded.verdict(system, model, control)) is None:
        return None
    result = _verified(system, outcome, name, control)
    return result if outcome.unbounded else _explained(system, result, [], control, model)


def _of_a_relaxed_model(added: "UserChanges", method: str, control: Control) -> Result:
    from hydrothermal.solvers.algorithms import relaxed_integers

    result = _verified(added.system, *relaxed_integers.solve(added, method, control), control)
    return _explained(added.system, result, [], control, added.model) if result.status == "infeasible" else result


def _attempted(system: System, name: str, control: Control, options: Mapping[str, Any], model: Any) -> Result:
    arguments = (system, control) if model is None else (system, model, control)
    return _verified(system, _accepting(system, name, options, model)(*arguments, **options), name, control)


def _after_a_global_turn(system: System, unproven: Result, control: Control, added: "UserChanges | None") -> Result:
    """The better of a result and of a short global search. A model keeps the values of the one that is returned."""
    model, values = (added.model, [(v, v.value) for v in added.translation.columns.variables]) if added else (None, [])
    with suppress(MethodRefused):
        result = _attempted(system, "global", control.within(_GLOBAL_TURN), {}, model)
        sense = -1.0 if unproven.details.get("maximised") else 1.0
        if unproven.objective is None:
            if result.status != "unsolved":
                return result
        elif result.objective is not None and sense * relative_gap(system, result.objective, unproven.objective) < 1e-7:
            out_of_time = inside(result).outcome.termination is Termination.TIME_LIMIT
            if result.status == "optimal" or control.stopped() or not out_of_time:
                return result
            message = f"not proven in a search of {_GLOBAL_TURN:g} s; the method global takes longer"
            return _verified(system, replace(inside(result).outcome, message=message), "global", control)
    for variable, value in values:
        variable.set_value(value, skip_validation=True)
    return unproven


def _breaks_the_case(result: Result) -> bool:
    """Whether the solver found what it was asked for, so that the model must be looser than the case."""
    return not result.feasible and inside(result).outcome.stationary and not inside(result).outcome.own_violations


def _explained(system: System, result: Result, findings: list[Violation], control: Control, model: Any) -> Result:
    from hydrothermal.solvers.algorithms.minlp import optimum
    from hydrothermal.solvers.diagnosis.explanation import diagnose, explained

    if model is not None and _breaks_the_case(result):
        message = (
            "the schedule breaks the case, so the model is looser than the case, and its optimum is only a bound; "
            "a model can be tightened, but to loosen it, change the case"
        )
        return _verified(system, replace(inside(result).outcome, message=message), result.method, control)
    with control.timing("diagnosis"):
        diagnosis = diagnose(system, model, control, result.status == "infeasible", findings)
    if (
        diagnosis.schedule is not None
        and model is None
        and result.method in ("ipopt", "global")
        and not system.commitment.units
    ):
        again = _verified(system, optimum.polish(system, diagnosis.schedule, control), result.method, control)
        if again.feasible:
            return again
        found = Outcome(diagnosis.schedule, message="IPOPT found this schedule, but could not improve it")
        if (again := _verified(system, found, result.method, control)).feasible:
            return again
    return _verified(system, explained(inside(result).outcome, diagnosis), result.method, control)


def _additions(system: System, model: Any) -> "UserChanges":
    from hydrothermal.solvers.program.translation import Translation
    from hydrothermal.solvers.user_changes import UserChanges

    added = UserChanges(system, model, Translation.of(model))
    if model._implied_limits and (name := outdated(system, model._implied_limits, bool(added.supplied.any()))):
        raise MethodRefused(
            f"{name} has a limit that stands for no limit, so its big-M was derived from the case's demand and inflow. "
            f"The model's demand, inflow or balance has changed since; give {name} its real limits and build it again"
        )
    return added


def _automatic(system: System, added: "UserChanges | None") -> list[str]:
    """The methods that `auto` tries, until one proves its answer."""
    linear = registry.is_linear(system) and (added is None or added.is_linear)
    first = ["highs"] if linear else []
    if is_nonsmooth(system) or system.commitment.units or (added is not None and added.has_own_integers):
        return [*first, "global"]
    if has_discrete_choices(system):
        return [*first, "global"] if first else ["ipopt", "global"]
    if added is None and not first and registry.accepts("analytic", system):
        return ["analytic", "ipopt"]
    return [*first, "ipopt"]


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
