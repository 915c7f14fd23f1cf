"""The `ipopt` method: the Pyomo model solved by IPOPT, with a proof of optimality where its Lagrangian is convex."""

from dataclasses import replace
from typing import Any

from hydrothermal.data.errors import MethodRefused
from hydrothermal.models.builder import build
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.extraction import Reader
from hydrothermal.solvers.nlp import local, proof
from hydrothermal.solvers.nlp.translation import Translation
from hydrothermal.solvers.outcome import Outcome
from hydrothermal.solvers.spillage import least_spill


def refusal(system: System) -> str | None:
    return next((f"needs a smooth case; {reason}" for reason in system.nonsmooth()), None)


def solve(system: System, control: Control) -> Outcome:
    with control.timing("build"):
        model = build(system)
    return solve_model(system, model, control)


def solve_model(system: System, model: Any, control: Control) -> Outcome:
    with control.timing("hand-over"):
        translation = Translation.of(model)
    program = translation.program
    if (program.integer & (program.low < program.high)).any():
        raise MethodRefused("ipopt needs a continuous model; fix or relax its integer variables")
    first = point = local.optimum(program, control, translation.warm_start())
    bound = None
    if first.converged:
        translation.remember(first)
        with control.timing("verification"):
            bound = proof.lower_bound(program, first)
        point = least_spill(program, first, translation.columns_of(model.spill), system.hours, control)
    with control.timing("verification"):
        outcome = Reader(system, model, translation).outcome(point, bound)
    if not first.converged and (reason := control.stopped()):
        return replace(outcome, message=f"{reason} before IPOPT converged")
    return outcome
