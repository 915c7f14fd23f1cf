"""A local optimum of a program by either IPOPT, with the retries that help when a first attempt fails."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.solvers.algorithms import evaluable_start
from hydrothermal.solvers.backends.ipopt import bundled, executable
from hydrothermal.solvers.certificates import kkt
from hydrothermal.solvers.certificates.sensitivities import room
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program
from hydrothermal.solvers.program.termination import Termination

FEASIBLE = 1e-7
"""The greatest miss of a scaled row at a point that counts as converged."""

# The program is already scaled. IPOPT would by default relax every bound by 1e-8, and end outside it.
CAREFUL: dict[str, Any] = {
    "tol": 1e-10,
    "acceptable_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 5,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    "max_iter": 1000,
}
# On a scaled program MUMPS needs no scaling of its own, no refinement and little spare memory. That halves its time.
_LINEAR_ALGEBRA = {
    "mumps_pivot_order": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}
# Where an optimum is flat, pivots shrink with the barrier. At MUMPS's usual threshold it puts them off until the
# factors are dense, and one iteration of a large case takes minutes.
_SMALL_PIVOTS = {"mumps_pivtol": 1e-10}
OPTIONS = {**CAREFUL, **_LINEAR_ALGEBRA, **_SMALL_PIVOTS}
_RETRY = {
    **CAREFUL,
    **_SMALL_PIVOTS,
    "mu_strategy": "adaptive",
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
}


def _is_overdetermined(program: Program) -> bool:
    return bool((program.row_low == program.row_high).sum() > (program.low < program.high).sum())


def _widened(program: Program, width: float) -> Program:
    """Equalities that are dependent, or outnumber the variables, become very narrow ranges."""
    margin = width * (program.row_low == program.row_high)
    return replace(program, row_low=program.row_low - margin, row_high=program.row_high + margin)


def attempt(program: Program, control: Control, options: Mapping[str, Any], warm: Point | None = None) -> Point:
    """One run of the IPOPT that the user chose, and a second if it cannot evaluate a term at the start.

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
        posed = _widened(program, 1e-10) if _is_overdetermined(program) else program
        point = _run(posed, control, options, warm)
        # Not every executable names an evaluation error as such.
        failed = point.termination in (Termination.EVALUATION_ERROR, Termination.FAILED)
        if failed and (start := evaluable_start.evaluable(posed)) is not None:
            point = _run(replace(posed, start=start), control, options, None)
    if not np.isfinite(point.x).all():
        return replace(point, x=program.start, converged=False)
    point = replace(point, x=np.clip(point.x, program.low, program.high))
    return replace(point, converged=point.converged and program.violation(point.x) <= FEASIBLE)


def judged(program: Program, point: Point) -> Point:
    """The point with our own verdict on the optimality conditions in place of IPOPT's."""
    converged = program.violation(point.x) <= FEASIBLE and kkt.hold(program, point)
    if point.converged and not converged:
        return replace(point, converged=False, termination=Termination.REJECTED, detail="")
    return replace(point, converged=converged)


def _run(program: Program, control: Control, options: Mapping[str, Any], warm: Point | None) -> Point:
    portable = {key: value for key, value in options.items() if key not in _LINEAR_ALGEBRA | _SMALL_PIVOTS}
    begun = control.elapsed
    if point := executable.solve(program, control, portable, warm):
        return point
    if control.time_limit is not None:  # an executable that hung has used up the time
        control = replace(control, time_limit=control.time_limit + control.elapsed - begun)
    return bundled.solve(program, control, options, warm)


def _attempts(program: Program, warm: Point | None) -> Iterator[tuple[Program, Mapping[str, Any], Point | None]]:
    if not _is_overdetermined(program):
        if warm is not None:
            yield program, {**OPTIONS, "max_iter": 40}, warm
        yield program, OPTIONS, None
    for width in (1e-11, 1e-9):
        yield (
            _widened(program, width),
            {**_RETRY, "bound_relax_factor": width / 10, "max_iter": 200 if width < 1e-9 else 1000},
            None,
        )
    shifted = program.start + np.random.default_rng(0).uniform(-0.3, 0.3, len(program.start))
    yield replace(program, start=np.clip(shifted, program.low, program.high)), _RETRY, None


def stake(program: Program, x: Array) -> float:
    """The size of the objective at a point, or of the part that the variables make, if that is less."""
    return min(abs(program.value(x)), float(np.abs(program.objective.gradient(x, np.ones(1)) * x).sum()))


def _sharpened(program: Program, control: Control, point: Point, options: Mapping[str, Any]) -> list[Point]:
    """IPOPT's tolerance is absolute, and loosens as forces grow. If it is coarse beside what is at stake, solve again.

    That solve is at the scale of the stake, and variables that are pressed hard against a bound stay there.
    """
    x, size = point.x, max(stake(program, point.x), 1e-300)
    slopes = np.abs(program.objective.gradient(x, np.ones(1)))
    if kkt.gains(program, point).sum() <= 1e-8 * size or not slopes.any():
        return []
    force, usual = program.slope(x, point.multipliers), float(slopes @ np.abs(x)) / len(x)
    pressed = room(force, x, program.low, program.high) < 1e-7
    pressed &= np.minimum(np.abs(force), slopes) > 1e3 * usual
    held = program.fixing(pressed, np.where(force > 0, program.low, program.high)[pressed])
    factor = float(np.clip(0.1 * len(x) / size, 1.0, 1e5 / np.clip(slopes[~pressed].max(initial=0.0) or 1.0, 1e-9, 1)))
    start = np.clip(x, held.low, held.high)
    larger = replace(held, objective=program.objective.times(np.array([factor])), start=start)
    warm = [] if pressed.any() else [(OPTIONS, replace(point, multipliers=point.multipliers * factor))]
    for chosen, near in (*warm, (options, None)):
        again = attempt(larger, control, {**chosen, "max_iter": 100}, near)
        steps = [{**step, "objective": step["objective"] / factor} for step in again.history]
        again = replace(again, multipliers=again.multipliers / factor, history=[*point.history, *steps])
        if again.converged and judged(program, again).converged:
            return [again] if program.value(again.x) <= program.value(x) + 1e-7 * max(size, 1.0) else []
    return []


def _is_plainly_infeasible(program: Program, point: Point) -> bool:
    """Another try would end the same way. The diagnosis is the one to tell whether IPOPT is right."""
    return point.termination is Termination.INFEASIBLE and program.violation(point.x) > 1e-4


def optimum(program: Program, control: Control, warm: Point | None = None) -> Point:
    """The first attempt that converges, or else the one that misses the constraints least."""
    tried: list[Point] = []
    for variant, options, start in _attempts(program, warm):
        tried.append(judged(variant, attempt(variant, control, options, start)))
        if tried[-1].converged:
            tried += _sharpened(variant, control, tried[-1], options)
        if tried[-1].converged or control.stopped() or _is_plainly_infeasible(program, tried[-1]):
            break
    best = tried[-1] if tried[-1].converged else min(tried, key=lambda point: program.violation(point.x))
    counts = [point.iterations for point in tried if point.iterations is not None]
    return replace(best, iterations=sum(counts) if counts else None)
