"""The `ipopt` method: the Pyomo model solved by IPOPT, with a proof of optimality where its Lagrangian is convex.

With valve points, zones or clipping it is a smooth solve and then a polish within fixed choices, and proves nothing.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from pyomo.common.gc_manager import PauseGC

from hydrothermal.data.errors import MethodRefused
from hydrothermal.models.builder import build
from hydrothermal.models.evaluator import Schedule
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.extraction import Reader
from hydrothermal.solvers.nlp import executable, local, proof
from hydrothermal.solvers.nlp.program import Point
from hydrothermal.solvers.nlp.translation import Translation
from hydrothermal.solvers.nonconvex import descent
from hydrothermal.solvers.nonconvex.landscape import Found, Landscape
from hydrothermal.solvers.outcome import Outcome
from hydrothermal.solvers.spillage import least_spill


class Optimum(NamedTuple):
    point: Point
    bound: float | None


def refusal(system: System) -> str | None:
    return None


def solve(system: System, control: Control) -> Outcome:
    with PauseGC():  # a large model is millions of objects, none of them garbage
        with control.timing("build"):
            model = build(system)
        return solve_model(system, model, control)


def solve_model(system: System, model: Any, control: Control) -> Outcome:
    with control.timing("hand-over"):
        translation = Translation.known(model)
    program = translation.program
    if program.has_free_integers:
        land = Landscape(system, model, translation)
        if land.own_integers.any():
            raise MethodRefused("ipopt cannot choose the integer variables that you added; fix them, or use global")
        return _polished(land, descent.local_optimum(land, control), control)
    point, bound = continuous_optimum(translation, control)
    tidy = least_spill(program, point, translation.columns_of(model.spill), system.hours, control)
    with control.timing("verification"):
        reader = Reader(system, model, translation)
        outcome = reader.priced(reader.outcome(tidy, bound), program, point)
    if not point.converged and (reason := control.stopped()):
        return replace(outcome, message=f"{reason} before IPOPT converged")
    return outcome


def continuous_optimum(translation: Translation, control: Control) -> Optimum:
    point = local.optimum(translation.program, control, translation.warm_start())
    if not point.converged:
        return Optimum(point, None)
    translation.remember(point)
    with control.timing("verification"):
        return Optimum(point, proof.lower_bound(translation.program, point))


def polish(system: System, schedule: Schedule, control: Control) -> Outcome:
    """The local optimum within the lobes, zone sides and clipping pattern of a schedule."""
    model = build(system)
    land = Landscape(system, model, Translation.of(model))
    return _polished(land, descent.polish(land, land.place(schedule), control), control)


def _polished(land: Landscape, found: Found | None, control: Control) -> Outcome:
    if found is None:
        return Outcome(
            message=control.stopped() or "IPOPT found no feasible choice of lobes and zone sides; use global"
        )
    return fixed_choice_outcome(land, found, None, control)


def fixed_choice_outcome(land: Landscape, found: Found, bound: float | None, control: Control) -> Outcome:
    """Prices come from the last solve, in which every discrete choice is fixed."""
    closing = (
        replace(control, time_limit=control.elapsed + max(control.remaining, 1.0)) if control.time_limit else control
    )
    if found.point.solver == "bundled IPOPT" and executable.find(control.ipopt):
        again = descent.polish(land, found.point.x, closing, found.choice)
        found = found if again is None or descent.better(found, again) else again
    program = descent.fixed_program(land, found.point.x, found.choice)
    point = least_spill(program, found.point, land.translation.columns_of(land.model.spill), land.system.hours, closing)
    outcome = land.reader.outcome(land.widened(point), bound)
    outcome = land.reader.priced(outcome, land.with_every_row(program), land.widened(found.point))
    if not land.exact.integer.any():
        return outcome
    return replace(outcome, details={**outcome.details, "prices": "with the discrete choices fixed"})
