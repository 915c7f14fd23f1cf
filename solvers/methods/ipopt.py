"""The `ipopt` method: the Pyomo model solved by IPOPT, with a proof of optimality where its Lagrangian is convex.

With valve points, zones or clipping it is a smooth solve and then a polish within fixed choices, and proves nothing.
The binaries of stores, pumps and tables stay open at first, so the proof holds if that schedule is physically valid.
"""

from dataclasses import replace
from typing import Any

from pyomo.common.gc_manager import PauseGC

from hydrothermal.data.errors import MethodRefused
from hydrothermal.models.arrays import Array
from hydrothermal.models.builder import build
from hydrothermal.models.system import System
from hydrothermal.solvers.common.modelled import descent, switches
from hydrothermal.solvers.common.modelled.extraction import Reader
from hydrothermal.solvers.common.modelled.landscape import Landscape
from hydrothermal.solvers.common.modelled.optimum import continuous_optimum, polished
from hydrothermal.solvers.common.modelled.spillage import least_spill
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.engines.program import Point
from hydrothermal.solvers.engines.translation import Translation
from hydrothermal.solvers.results.outcome import Outcome


def solve(system: System, control: Control) -> Outcome:
    with PauseGC():  # a large model is millions of objects, none of them garbage
        with control.timing("build"):
            model = build(system)
        return solve_model(system, model, control)


def solve_model(system: System, model: Any, control: Control) -> Outcome:
    with control.timing("hand-over"):
        translation = Translation.known(model)
    program = translation.program
    if not switches.are_all(program, held := switches.columns(model, translation)):
        land = Landscape(system, model, translation)
        if land.own_integers.sum() > len(held):
            raise MethodRefused("ipopt cannot choose the integer variables that you added; fix them, or use global")
        return polished(land, descent.local_optimum(land, control), control)
    point, bound = continuous_optimum(translation, control)
    if len(held) and point.converged:
        return _switched(Reader(system, model, translation), point, bound, held, control)
    tidy = least_spill(program, point, translation.columns_of(model.spill), system.hours, control)
    with control.timing("verification"):
        reader = Reader(system, model, translation)
        outcome = reader.priced(reader.outcome(tidy, bound), program, point)
    if not point.converged and (reason := control.stopped()):
        return replace(outcome, message=f"{reason} before IPOPT converged")
    return outcome


def _switched(reader: Reader, relaxed: Point, bound: float | None, held: Array, control: Control) -> Outcome:
    translation, program = reader.translation, reader.translation.program
    if (point := switches.settled(program, relaxed, held, control)) is None:
        return Outcome(
            message=control.stopped() or "IPOPT found no way to run the stores, pumps and tables; use global"
        )
    fixed, closing = program.fixing(held, point.x[held]), control.closing()
    tidy = least_spill(fixed, point, translation.columns_of(reader.model.spill), reader.system.hours, closing)
    return switches.priced(reader, reader.outcome(tidy, bound), program, point.x, held, switches.by_ipopt(closing))
