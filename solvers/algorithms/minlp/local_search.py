"""From a smooth solve to a schedule that is feasible under the true equations and locally optimal."""

from dataclasses import replace

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms import diving, local_nlp, mode_binaries
from hydrothermal.solvers.algorithms.minlp.fixed_choices import OPEN, Choice, FixedChoiceNLP, Found
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Linear, Point, Program

_ACTIVE_TOLERANCE = 1e-6
"""A scaled variable this close to a bound is on it. An interior-point solution never reaches it exactly."""
_MAX_KINK_ROUNDS = 12
"""The most times that a solution is moved across kinks and solved again. Each time costs an NLP."""
_MAX_DIVE_SOLVES = 60
"""The most NLPs in one dive out of the zones, whose backtracking could otherwise take exponential time."""
_MIN_IMPROVEMENT = 1e-9
"""A relative improvement below this is the solver's noise, and could make a search cycle."""
_INSIDE_ZONE = 1e-9
"""The scaled depth from which a value is inside a zone. It lies above rounding and below the verifier's tolerance."""
_CLIPPING_PENALTY = 10.0
"""The cost of negative output in the scaled objective, whose other coefficients are of order 1."""
_POLISH_OPTIONS = {**local_nlp.OPTIONS, "mu_init": 1e-4, "bound_push": 1e-4, "bound_frac": 1e-4, "max_iter": 300}
"""A large initial barrier would push a unit off its valve point and over to the far end of the lobe."""


def better(found: Found | None, than: Found | None) -> bool:
    return found is not None and (than is None or found.value < than.value - _MIN_IMPROVEMENT * abs(than.value))


def smooth_optimum(nlp: FixedChoiceNLP, control: Control, base: Program | None = None) -> Found | None:
    """Solve with valve terms and zones ignored, and change the clipping pattern while that improves the result."""
    choice, base = nlp.open_choice(), base or nlp.smooth
    found = nlp.solve(choice, control, None, base)
    if found is None and choice.producing.size:
        # Some plant must be clipped. Let outputs go negative, at a price, to see where.
        columns = nlp.clipped.ravel()
        objective = base.objective.plus(
            Linear(np.zeros(len(columns), int), columns, np.full(len(columns), _CLIPPING_PENALTY))
        )
        relaxed = nlp.solve(choice.but("producing", ..., OPEN), control, None, replace(base, objective=objective))
        if relaxed is not None:
            pattern = relaxed.point.x[nlp.clipped] <= _ACTIVE_TOLERANCE
            found = nlp.solve(choice.but("producing", ..., pattern), control, relaxed.point, base)
    if found is None and not control.stopped():
        point = local_nlp.optimum(nlp.restrict(choice, base), replace(control, ipopt="bundled"))
        found = Found(base.value(point.x), choice, point) if point.converged else None
    for _ in range(_MAX_KINK_ROUNDS):
        if found is None or (crossed := _across_kinks(nlp, found)) is None:
            break
        if not better(beyond := nlp.solve(crossed, control, found.point, base), found):
            break
        found = beyond
    return found


def _across_kinks(nlp: FixedChoiceNLP, found: Found) -> Choice | None:
    """Return the choice beyond each lobe boundary and clipping kink that the point is on, or None if there is none."""
    x, choice = found.point.x, found.choice
    at_zero = (x[nlp.clipping_output] < _ACTIVE_TOLERANCE) & (x[nlp.clipped] < _ACTIVE_TOLERANCE)
    step = (x[nlp.above] > 0.5 - _ACTIVE_TOLERANCE).astype(int) - (x[nlp.below] > 0.5 - _ACTIVE_TOLERANCE)
    if not (at_zero.any() or step.any()):
        return None
    return Choice(choice.valve + step, choice.band, np.where(at_zero, 1 - choice.producing, choice.producing))


def leave_zones(
    nlp: FixedChoiceNLP, start: Found, control: Control, base: Program | None = None, cutoff: float = np.inf
) -> Found | None:
    """Dive: move each unit that lies in a zone to the nearer side, and backtrack where that is infeasible."""
    pending: list[tuple[Choice, Found]] = []
    found: Found | None = start
    for _ in range(_MAX_DIVE_SOLVES):
        if found is not None and found.value < cutoff:
            nearest, depth = nlp.zone_depth(found.point.x)
            inside = depth > _INSIDE_ZONE
            if not inside.any():
                return found
            deepest = np.unravel_index(depth.argmax(), depth.shape)
            far = other_band(nlp, found.point.x, nearest, deepest)
            pending += [(found.choice.but("band", deepest, band), found) for band in (far, nearest[deepest])]
            if inside.sum() > 1:
                pending.append((found.choice.but("band", inside, nearest[inside]), found))
        if not pending or control.stopped() or (found is not None and found.value >= cutoff):
            break
        choice, parent = pending.pop()
        found = nlp.solve(choice, control, parent.point, base)
    return None


def other_band(nlp: FixedChoiceNLP, x: Array, nearest: Array, where: tuple) -> int:
    """Return the second nearest band of one zoned unit in one period."""
    bands, column = nlp.bands[where[0]], nlp.zoned[where]
    value = nlp.natural(x, column)
    distance = np.abs(value - np.clip(value, bands[:, 0], bands[:, 1]))
    distance[nlp.exact.high[nlp.in_band[where[0]][:, where[1]]] == 0] = 1e300
    distance[nearest[where]] = np.inf
    return int(distance.argmin())


def fixed_program(nlp: FixedChoiceNLP, x: Array, choice: Choice) -> Program:
    """Return the NLP of a choice, with all other integer variables fixed at their rounded values in `x`."""
    integers = np.flatnonzero(nlp.other_integers)
    return nlp.restrict(
        choice, nlp.smooth.fixing(integers, diving.nearest(nlp.smooth, x, integers)[0]) if len(integers) else None
    )


def polish(nlp: FixedChoiceNLP, x: Array, control: Control, choice: Choice | None = None) -> Found | None:
    """Find the local optimum of the exact equations within the lobes, bands and clipping pattern of a point.

    Where no multipliers exist, as at the top of a surface, the result may be feasible without having converged.
    """
    choice = choice or nlp.choice_at(x)
    best = None
    for _ in range(_MAX_KINK_ROUNDS):
        program = fixed_program(nlp, x, choice)
        program = replace(program, start=np.clip(nlp.aligned(x, choice), program.low, program.high))
        point = _solve_near_start(program, control)
        found = Found(program.value(point.x), choice, point)
        if not (nlp.is_feasible(point.x) and better(found, best)) or (best and not point.converged):
            break
        best, x = found, point.x
        if (crossed := _across_kinks(nlp, found)) is None or control.stopped():
            break
        choice = crossed
    return best


def _solve_near_start(program: Program, control: Control) -> Point:
    """Solve from close to the starting point, and fall back on the default options if that fails."""
    point = local_nlp.kkt_checked(program, local_nlp.attempt(program, control, _POLISH_OPTIONS))
    return point if point.converged or control.stopped() else local_nlp.optimum(program, control)


def local_optimum(nlp: FixedChoiceNLP, control: Control) -> Found | None:
    """Solve the smooth relaxation, then polish within the lobes and bands at which it ends."""
    smooth = smooth_optimum(nlp, control)
    return smooth and finish(nlp, smooth, control)


def finish(nlp: FixedChoiceNLP, smooth: Found, control: Control) -> Found | None:
    """Turn a solution of the smooth relaxation into a feasible one: leave the zones, fix the modes, and polish."""
    outside = leave_zones(nlp, smooth, control)
    if outside is None or (outside := with_switches(nlp, outside, control)) is None:
        return None
    choice = nlp.choice_at(outside.point.x)._replace(producing=outside.choice.producing)
    return polish(nlp, outside.point.x, control, choice)


def with_switches(nlp: FixedChoiceNLP, found: Found, control: Control, base: Program | None = None) -> Found | None:
    """Make the mode binaries integral while every zoned unit stays in its band."""
    if not len(nlp.switches):
        return found
    choice = found.choice._replace(band=nlp.zone_depth(found.point.x)[0])
    program = nlp.restrict(choice, base)
    start = replace(found.point, x=np.clip(found.point.x, program.low, program.high))
    point = mode_binaries.settled(program, start, nlp.switches, replace(control, ipopt="bundled"))
    return None if point is None else Found(program.value(point.x), choice, point)
