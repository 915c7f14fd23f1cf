"""From a smooth solve to a schedule that is feasible under the true equations and locally optimal."""

from dataclasses import replace

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms import diving, local_nlp, mode_binaries
from hydrothermal.solvers.algorithms.minlp.fixed_choices import OPEN, Choice, FixedChoiceNLP, Found
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Linear, Point, Program

_TOUCHING = 1e-6
_ROUNDS = 12
_DIVE_SOLVES = 60


def better(found: Found | None, than: Found | None) -> bool:
    return found is not None and (than is None or found.value < than.value - 1e-9 * abs(than.value))


def smooth_optimum(nlp: FixedChoiceNLP, control: Control, base: Program | None = None) -> Found | None:
    """The optimum with valve terms and zones ignored, and with a clipping pattern that no kink can improve."""
    choice, base = nlp.open_choice(), base or nlp.smooth
    found = nlp.solve(choice, control, None, base)
    if found is None and choice.producing.size:
        # Some plant must be clipped. Let outputs go negative, at a price, to see where.
        columns = nlp.clipped.ravel()
        objective = base.objective.plus(Linear(np.zeros(len(columns), int), columns, np.full(len(columns), 10.0)))
        loose = nlp.solve(choice.but("producing", ..., OPEN), control, None, replace(base, objective=objective))
        if loose is not None:
            pattern = loose.point.x[nlp.clipped] <= _TOUCHING
            found = nlp.solve(choice.but("producing", ..., pattern), control, loose.point, base)
    if found is None and not control.stopped():
        point = local_nlp.optimum(nlp.restrict(choice, base), replace(control, ipopt="bundled"))
        found = Found(base.value(point.x), choice, point) if point.converged else None
    for _ in range(_ROUNDS):
        if found is None or (crossed := _across_kinks(nlp, found)) is None:
            break
        if not better(beyond := nlp.solve(crossed, control, found.point, base), found):
            break
        found = beyond
    return found


def _across_kinks(nlp: FixedChoiceNLP, found: Found) -> Choice | None:
    """The choice on the far side of each boundary that the point touches and that is no true limit."""
    x, choice = found.point.x, found.choice
    at_zero = (x[nlp.clipping_output] < _TOUCHING) & (x[nlp.clipped] < _TOUCHING)
    step = (x[nlp.above] > 0.5 - _TOUCHING).astype(int) - (x[nlp.below] > 0.5 - _TOUCHING)
    if not (at_zero.any() or step.any()):
        return None
    return Choice(choice.valve + step, choice.band, np.where(at_zero, 1 - choice.producing, choice.producing))


def leave_zones(
    nlp: FixedChoiceNLP, start: Found, control: Control, base: Program | None = None, cutoff: float = np.inf
) -> Found | None:
    """Send each unit that lies in a zone to the nearer side, depth first, going back where that is infeasible."""
    pending: list[tuple[Choice, Found]] = []
    found: Found | None = start
    for _ in range(_DIVE_SOLVES):
        if found is not None and found.value < cutoff:
            nearest, depth = nlp.zone_depth(found.point.x)
            inside = depth > 1e-9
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
    """The second nearest band of one zoned unit in one period."""
    bands, column = nlp.bands[where[0]], nlp.zoned[where]
    value = nlp.natural(x, column)
    distance = np.abs(value - np.clip(value, bands[:, 0], bands[:, 1]))
    distance[nlp.exact.high[nlp.in_band[where[0]][:, where[1]]] == 0] = 1e300
    distance[nearest[where]] = np.inf
    return int(distance.argmin())


def fixed_program(nlp: FixedChoiceNLP, x: Array, choice: Choice) -> Program:
    """The smooth problem of a choice, with any integer variables that the user added held where the point has them."""
    own = np.flatnonzero(nlp.own_integers)
    return nlp.restrict(choice, nlp.smooth.fixing(own, diving.nearest(nlp.smooth, x, own)[0]) if len(own) else None)


def polish(nlp: FixedChoiceNLP, x: Array, control: Control, choice: Choice | None = None) -> Found | None:
    """The local optimum of the true equations within the lobes, bands and clipping pattern of a point.

    Where no multipliers exist, as at the top of a surface, it may be a feasible point that has not converged.
    """
    choice = choice or nlp.choice_at(x)
    best = None
    for _ in range(_ROUNDS):
        program = fixed_program(nlp, x, choice)
        program = replace(program, start=np.clip(nlp.aligned(x, choice), program.low, program.high))
        point = _true_optimum(program, control)
        found = Found(program.value(point.x), choice, point)
        if not (nlp.is_feasible(point.x) and better(found, best)) or (best and not point.converged):
            break
        best, x = found, point.x
        if (crossed := _across_kinks(nlp, found)) is None or control.stopped():
            break
        choice = crossed
    return best


def _true_optimum(program: Program, control: Control) -> Point:
    """A large first barrier would push a unit off its valve point, and over to the far end of the lobe."""
    close = {**local_nlp.OPTIONS, "mu_init": 1e-4, "bound_push": 1e-4, "bound_frac": 1e-4, "max_iter": 300}
    point = local_nlp.judged(program, local_nlp.attempt(program, control, close))
    return point if point.converged or control.stopped() else local_nlp.optimum(program, control)


def local_optimum(nlp: FixedChoiceNLP, control: Control) -> Found | None:
    """A smooth solve, then a polish within the lobes and zone sides at which it ends."""
    smooth = smooth_optimum(nlp, control)
    return smooth and finish(nlp, smooth, control)


def finish(nlp: FixedChoiceNLP, smooth: Found, control: Control) -> Found | None:
    clear = leave_zones(nlp, smooth, control)
    if clear is None or (clear := with_switches(nlp, clear, control)) is None:
        return None
    choice = nlp.choice_at(clear.point.x)._replace(producing=clear.choice.producing)
    return polish(nlp, clear.point.x, control, choice)


def with_switches(nlp: FixedChoiceNLP, found: Found, control: Control, base: Program | None = None) -> Found | None:
    """With whole switches, and every zoned unit kept in its band."""
    if not len(nlp.switches):
        return found
    choice = found.choice._replace(band=nlp.zone_depth(found.point.x)[0])
    program = nlp.restrict(choice, base)
    start = replace(found.point, x=np.clip(found.point.x, program.low, program.high))
    point = mode_binaries.settled(program, start, nlp.switches, replace(control, ipopt="bundled"))
    return None if point is None else Found(program.value(point.x), choice, point)
