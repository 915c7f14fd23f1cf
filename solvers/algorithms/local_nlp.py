"""A local optimum of a program by either IPOPT, with the retries that help when a first attempt fails."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.solvers.algorithms import evaluable_start
from hydrothermal.solvers.backends.ipopt.options import ACCURATE, OPTIONS, SMALL_PIVOTS
from hydrothermal.solvers.backends.ipopt.selection import SelectedIpopt
from hydrothermal.solvers.certificates import kkt
from hydrothermal.solvers.certificates.sensitivities import distance_to_bound
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program
from hydrothermal.solvers.program.termination import Termination

FEASIBLE = 1e-7
"""The largest violation of a scaled row at a converged point. It is a tenth of the verifier's tolerance."""
_CLEARLY_INFEASIBLE = 1e-4
"""If IPOPT reports infeasibility with a larger violation, the cause is not a tolerance, and a retry would not help."""
_OVERDETERMINED_WIDTH = 1e-10
"""Equalities are widened by this much if they outnumber the variables. It must stay far below `FEASIBLE`."""

_WARM_START_ITERATIONS = 40
"""A warm start that needs more iterations than this is unlikely to beat a cold start."""
_RETRY = {
    **ACCURATE,
    **SMALL_PIVOTS,
    "mu_strategy": "adaptive",
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
}
_WIDENED_RETRIES = ((1e-11, 200), (1e-9, 1000))
"""The widening of the equalities and the iteration limit of each retry. The more accurate one is tried briefly."""
_PERTURBATION = 0.3
"""The last retry moves each scaled variable, which is of order one, by up to this much."""

_REFINE_ABOVE = 1e-8
"""A point is refined if its KKT residuals add up to more than this share of the objective: 1% of the default gap."""
_AT_BOUND, _STRONG_GRADIENT = 1e-7, 1e3
"""Refinement fixes a variable that is this close to a bound, if its gradient is this many times the mean term."""
_TARGET_TERM, _MAX_GRADIENT, _MIN_GRADIENT = 0.1, 1e5, 1e-9
"""Refinement scales the objective up to this mean term. The factor is at most `_MAX_GRADIENT` over the largest
gradient (clipped to between `_MIN_GRADIENT` and 1), so that IPOPT can still reach its absolute tolerance."""
_REFINE_ITERATIONS = 100
"""Refinement starts at an optimum and is optional, so it gets a tenth of the usual iterations."""
_REFINE_TOLERANCE = 1e-7
"""A refined point is rejected if its objective is worse by more than this share, a tenth of the default gap."""
_TINY = 1e-300
"""Prevents a division by zero."""


def _is_overdetermined(program: Program) -> bool:
    return bool((program.row_low == program.row_high).sum() > (program.low < program.high).sum())


def _widened(program: Program, width: float) -> Program:
    """Return the program with its equalities as narrow ranges, which IPOPT accepts even if they are dependent."""
    margin = width * (program.row_low == program.row_high)
    return replace(program, row_low=program.row_low - margin, row_high=program.row_high + margin)


def attempt(program: Program, control: Control, options: Mapping[str, Any], warm: Point | None = None) -> Point:
    """Run the IPOPT that the user chose once, and a second time if it cannot evaluate a term at the start.

    Integer variables count as continuous.
    """
    if (program.low > program.high).any() or (program.row_low > program.row_high).any():
        multipliers, detail = np.zeros(len(program.rows)), "a lower bound is above its upper bound"
        return Point(program.start, multipliers, False, Termination.INFEASIBLE, "none", detail=detail)
    if (program.low == program.high).all():
        point = Point(
            program.low,
            np.zeros(len(program.rows)),
            True,
            Termination.CONVERGED,
            "none",
            0,
            detail="every variable is fixed",
        )
    else:
        posed = _widened(program, _OVERDETERMINED_WIDTH) if _is_overdetermined(program) else program
        point = _run(posed, control, options, warm)
        # Not every executable names an evaluation error as such.
        failed = point.termination in (Termination.EVALUATION_ERROR, Termination.FAILED)
        if failed and (start := evaluable_start.evaluable(posed)) is not None:
            point = _run(replace(posed, start=start), control, options, None)
    if not np.isfinite(point.x).all():
        return replace(point, x=program.start, converged=False)
    point = replace(point, x=np.clip(point.x, program.low, program.high))
    return replace(point, converged=point.converged and program.violation(point.x) <= FEASIBLE)


def kkt_checked(program: Program, point: Point) -> Point:
    """Return the point with `converged` set by the KKT check instead of by the solver."""
    converged = program.violation(point.x) <= FEASIBLE and kkt.conditions_hold(program, point)
    if point.converged and not converged:
        return replace(point, converged=False, termination=Termination.REJECTED, detail="")
    return replace(point, converged=converged)


def _run(program: Program, control: Control, options: Mapping[str, Any], warm: Point | None) -> Point:
    return SelectedIpopt(options).solve(program.continuous(), control, warm).point


def _attempts(program: Program, warm: Point | None) -> Iterator[tuple[Program, Mapping[str, Any], Point | None]]:
    if not _is_overdetermined(program):
        if warm is not None:
            yield program, {**OPTIONS, "max_iter": _WARM_START_ITERATIONS}, warm
        yield program, OPTIONS, None
    for width, iterations in _WIDENED_RETRIES:
        yield _widened(program, width), {**_RETRY, "bound_relax_factor": width / 10, "max_iter": iterations}, None
    shifted = program.start + np.random.default_rng(0).uniform(-_PERTURBATION, _PERTURBATION, len(program.start))
    yield replace(program, start=np.clip(shifted, program.low, program.high)), _RETRY, None


def _objective_size(program: Program, x: Array) -> float:
    """Return the size of the objective at a point, or of its variable part if that is smaller."""
    return min(abs(program.value(x)), float(np.abs(program.objective.gradient(x, np.ones(1)) * x).sum()))


def _refined(program: Program, control: Control, point: Point, options: Mapping[str, Any]) -> list[Point]:
    """Solve again if IPOPT's tolerance was coarse relative to the objective. Return the refined point, if there is one.

    The tolerance is absolute, and loosens as the multipliers grow. The second solve therefore scales the objective up,
    and fixes the variables that a large gradient holds at a bound.
    """
    x, size = point.x, max(_objective_size(program, point.x), _TINY)
    slopes = np.abs(program.objective.gradient(x, np.ones(1)))
    if kkt.residuals(program, point).sum() <= _REFINE_ABOVE * size or not slopes.any():
        return []
    reduced_cost, mean_term = program.slope(x, point.multipliers), float(slopes @ np.abs(x)) / len(x)
    at_bound = distance_to_bound(reduced_cost, x, program.low, program.high) < _AT_BOUND
    at_bound &= np.minimum(np.abs(reduced_cost), slopes) > _STRONG_GRADIENT * mean_term
    fixed = program.fixing(at_bound, np.where(reduced_cost > 0, program.low, program.high)[at_bound])
    steepest = np.clip(slopes[~at_bound].max(initial=0.0) or 1.0, _MIN_GRADIENT, 1)
    factor = float(np.clip(_TARGET_TERM * len(x) / size, 1.0, _MAX_GRADIENT / steepest))
    start = np.clip(x, fixed.low, fixed.high)
    scaled = replace(fixed, objective=program.objective.times(np.array([factor])), start=start)
    warm = [] if at_bound.any() else [(OPTIONS, replace(point, multipliers=point.multipliers * factor))]
    for chosen, warm_start in (*warm, (options, None)):
        refined = attempt(scaled, control, {**chosen, "max_iter": _REFINE_ITERATIONS}, warm_start)
        steps = [{**step, "objective": step["objective"] / factor} for step in refined.history]
        refined = replace(refined, multipliers=refined.multipliers / factor, history=[*point.history, *steps])
        if refined.converged and kkt_checked(program, refined).converged:
            return (
                [refined] if program.value(refined.x) <= program.value(x) + _REFINE_TOLERANCE * max(size, 1.0) else []
            )
    return []


def _is_clearly_infeasible(program: Program, point: Point) -> bool:
    """Return whether a retry is pointless. The diagnosis decides later whether the program really is infeasible."""
    return point.termination is Termination.INFEASIBLE and program.violation(point.x) > _CLEARLY_INFEASIBLE


def optimum(program: Program, control: Control, warm: Point | None = None) -> Point:
    """Return the first attempt that converges, or else the one with the smallest violation."""
    tried: list[Point] = []
    for variant, options, start in _attempts(program, warm):
        tried.append(kkt_checked(variant, attempt(variant, control, options, start)))
        if tried[-1].converged:
            tried += _refined(variant, control, tried[-1], options)
        if tried[-1].converged or control.stopped() or _is_clearly_infeasible(program, tried[-1]):
            break
    best = tried[-1] if tried[-1].converged else min(tried, key=lambda point: program.violation(point.x))
    counts = [point.iterations for point in tried if point.iterations is not None]
    return replace(best, iterations=sum(counts) if counts else None)
