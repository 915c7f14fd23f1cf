"""The exact model in the form in which SCIP bounds it well. Every row added here holds for every feasible schedule."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt import ExprCons, quicksum

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.ranges import Range
from hydrothermal.models.system import scaling
from hydrothermal.solvers.algorithms.minlp import valve_point_cuts
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP
from hydrothermal.solvers.backends.scip import STRETCH, Search, without_far_bounds
from hydrothermal.solvers.certificates import rays
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Program

_TANGENTS = 11
_SLICES = 256
_MOST_CHORDS = 60
_LEAST_COEFFICIENT = 1e-8
"""SCIP takes a coefficient of a tenth of this for zero."""
_LARGE_TERMS, _MARGIN = 1e5, 1e-8
"""A surface whose terms pass this size in SCIP's scale is raised by this share of them, for their rounding."""
_LOOSE_GAP = 2e-7
"""A search that lets output be wasted ends here, so that the exact one gets its turn."""
_TOTAL_FIRST, _CLIPPING_NEXT, _SUMS_NEXT = 15, 10, 5
_PROBING = {"priority": 2_000_000, "maxreliable": 1.0, "inititer": 30}
"""Once the cuts on swings are there, a short look down each branch repays its time."""


def relaxation(nlp: FixedChoiceNLP, exact: bool, as_built: bool, near: Array | None = None) -> Search:
    """Unless `exact`, a surface only limits the output from above, which is convex if the surface is concave.

    `as_built` says that the user has added nothing that could tell identical units apart. `near` is a good point, from
    which the objective's scale is taken.
    """
    water = ranges.water_ranges(nlp.system)
    power = ranges.power_range(nlp.system, water, balanced=not nlp.reader.user_changes.supplied.any())
    rows = np.ones(len(nlp.exact.rows), bool)
    rows[nlp.surface_rows] = exact or not _is_bounded(nlp, water).all()
    program = _tightened(nlp, water, power)
    search = Search(program, rows, near, combinatorial=bool(nlp.system.commitment.units))
    if not exact and nlp.surface_rows.size:
        search.scip.setParam("limits/gap", _LOOSE_GAP)
    states = _add_surfaces(search, nlp, water)
    points = Range(program.low[nlp.valve], program.high[nlp.valve])
    if swinging := as_built and valve_point_cuts.applies(nlp, points):
        valve_point_cuts.Swings(nlp, states, water, power, points).add_to(search)
        search.scip.setParams({f"branching/relpscost/{key}": value for key, value in _PROBING.items()})
    _add_chords(search, nlp, power)
    _guide_branching(search, nlp, _TOTAL_FIRST if swinging else _SUMS_NEXT)
    if as_built:
        _order_identical_units(search, nlp)
    return search


def _is_bounded(nlp: FixedChoiceNLP, water: ranges.WaterRanges) -> Array:
    """By reservoir. Water that circulates through a pump with no limit leaves no box over which to relax a surface."""
    if not nlp.system.case.pump:
        return np.ones(len(nlp.system.case.reservoir), bool)
    return water.discharge.high.max(axis=1) <= scaling.FAR * nlp.system.scale.flow


def _valve_points(nlp: FixedChoiceNLP, power: Range) -> Range:
    """The range of each unit's nearest valve point. A unit that is off has point 0, whatever its `p_min`."""
    units = nlp.valve_units
    low, high = ((side[units] - nlp.system.valves.origin[units]) / nlp.spacing for side in power)
    low, high = np.ceil(low - 0.5 - 1e-9), np.floor(high + 0.5 + 1e-9)
    may_be_off = np.isin(units, list(nlp.system.commitment.units))[:, None] & (power.low[units] <= 0)
    return Range(np.where(may_be_off, np.minimum(low, 0), low), np.where(may_be_off, np.maximum(high, 0), high))


def with_derived_ranges(nlp: FixedChoiceNLP) -> Program:
    """The exact program, with the bounds that the water and the balance imply."""
    water = ranges.water_ranges(nlp.system)
    balanced = not nlp.reader.user_changes.supplied.any()
    return _tightened(nlp, water, ranges.power_range(nlp.system, water, balanced))


def _tightened(nlp: FixedChoiceNLP, water: ranges.WaterRanges, power: Range) -> Program:
    model, low, high = nlp.model, nlp.exact.low.copy(), nlp.exact.high.copy()
    variables = (model.discharge, model.spill, model.volume, model.power, model.valve_point)
    for variable, (least, most) in zip(variables, (*water[:3], power, _valve_points(nlp, power))):
        columns = nlp.columns(variable)
        used, columns = columns >= 0, columns[columns >= 0]
        low[columns] = np.clip(nlp.scaled(least[used], columns), low[columns], high[columns])
        high[columns] = np.clip(nlp.scaled(most[used], columns), low[columns], high[columns])
    return replace(nlp.exact, low=low, high=high)


def _add_row(search: Search, body: Any, equality: bool = False) -> None:
    """A linear row, body ≤ 0 or body = 0. The range of a term that SCIP would drop is moved into the sides.

    Such a term is not negligible where its variable is large, as a volume far from the initial one is.
    """
    kept, least, most = [], 0.0, 0.0
    for term, coefficient in body.terms.items():
        if not len(term):
            least, most = least + coefficient, most + coefficient
        elif abs(coefficient) >= _LEAST_COEFFICIENT:
            kept.append(coefficient * term[0])
        else:
            ends = coefficient * term[0].getLbOriginal(), coefficient * term[0].getUbOriginal()
            least, most = least + min(ends), most + max(ends)
    search.scip.addCons(ExprCons(quicksum(kept), -most if equality else None, -least))


def _add_surfaces(search: Search, nlp: FixedChoiceNLP, water: ranges.WaterRanges) -> list[list[valve_point_cuts.State]]:
    states: list[list[valve_point_cuts.State]] = [[] for _ in nlp.system.case.reservoir]
    system, volume = nlp.system, nlp.columns(nlp.model.volume)
    clipping, bounded = list(nlp.model.clipping_plants), _is_bounded(nlp, water)

    def natural(column: int) -> Any:
        return search.x[column] * float(nlp.sizes[column]) + float(nlp.translation.origins[column])

    for i, plant in enumerate(system.case.reservoir):
        if (
            plant.power is None
            or plant.commitment
            or not bounded[i]
            or (volume[i] < 0).any()
            or (nlp.discharge[i] < 0).any()
        ):
            continue
        levels, share = [plant.v_initial, *map(natural, volume[i])], float(system.production.head_share[i, 0])
        for t, (start, end) in enumerate(pairwise(levels)):
            if not system.available[system.reservoir][i, t]:
                continue
            boxes = [Range(side.low[i, t], side.high[i, t]) for side in (water.head, water.discharge)]
            output = nlp.power[system.reservoir][i, t]
            producing = search.x[nlp.producing[clipping.index(plant.name), t]] if plant.name in clipping else None
            state = [(1 - share) * start + share * end, natural(nlp.discharge[i, t])]
            grain = float(nlp.sizes[output]) / (5 * STRETCH)
            limit, while_producing = _surface_limit(
                search, system.production.surface[:, i, 0], state, boxes, producing, grain
            )
            _add_row(search, (natural(output) - limit) * (1 / grain))
            states[i].append(valve_point_cuts.State(state, while_producing, producing))
    return states


def _surface_limit(
    search: Search, terms: Array, state: list[Any], boxes: list[Range], producing: Any, grain: float
) -> tuple[Any, list[Any]]:
    """A surface as a plane plus signed squares along its principal axes, each with a stand-in of its own.

    A square that bends the surface down is convex. One that bends it up is left to SCIP's spatial branching. For a
    plant that clips, the state is split between its two sides, which gives the convex hull of the two.
    The state on the producing side is returned beside the limit.
    """
    scip = search.scip
    middle, half = (np.array([(box.high + sign * box.low) / 2 for box in boxes]) for sign in (1, -1))
    half = np.where(half > 0, half, 1e-6 * np.maximum(np.abs(middle), 1.0))
    offsets = [(value - centre) * (1 / width) for value, centre, width in zip(state, middle.tolist(), half.tolist())]
    on = 1.0
    if producing is not None:
        on, offsets = producing, _producing_side(search, terms, offsets, boxes, producing)
    v2, q2, vq, v, q, constant = terms
    bend = np.array([[v2, vq / 2], [vq / 2, q2]])
    slopes = (2 * bend @ middle + [v, q]) * half
    limit = float(middle @ bend @ middle + middle @ [v, q] + constant) * on + quicksum(
        slope * offset for slope, offset in zip(slopes.tolist(), offsets)
    )
    curvatures, axes = np.linalg.eigh(bend * np.outer(half, half))
    # Over a box far wider than the output needs, large terms cancel, and SCIP's rounding would cut off its corners.
    if (size := float(np.abs(slopes).sum() + np.abs(curvatures).sum())) > _LARGE_TERMS * grain:
        limit += _MARGIN * size
    for curvature, axis in zip(curvatures.tolist(), axes.T):
        reach = float(np.abs(axis).sum())
        if abs(curvature) <= 1e-12 * np.abs(slopes).max():
            limit += max(curvature, 0.0) * reach**2
            continue
        # Each square is measured in the output's own scale, so SCIP spends its cuts on those that matter.
        factor = (abs(curvature) / grain) ** 0.5
        reach *= factor
        along, square = scip.addVar(lb=-reach, ub=reach), scip.addVar(ub=reach**2)
        rotated = quicksum(weight * offset for weight, offset in zip(axis.tolist(), offsets))
        _add_row(search, along - factor * rotated, equality=True)
        scip.addCons(along * along <= square if curvature < 0 else along * along >= square)
        if curvature < 0 and producing is not None:
            for at in np.linspace(-reach, reach, _TANGENTS).tolist():
                scip.addCons(square >= 2 * at * along - at**2 * on)
        elif producing is not None:
            scip.addCons(square <= reach**2 * on)
        limit += (grain if curvature > 0 else -grain) * square
    return limit, [
        centre * on + width * offset for centre, width, offset in zip(middle.tolist(), half.tolist(), offsets)
    ]


def _producing_side(search: Search, terms: Array, offsets: list[Any], boxes: list[Range], producing: Any) -> list[Any]:
    """The offsets from the box's middle while the plant produces, and zero while it does not."""
    edges = np.linspace(-1, 1, _SLICES + 1)
    parts = []
    for axis, (offset, box) in enumerate(zip(offsets, boxes)):
        cuts = box.low + (edges + 1) / 2 * (box.high - box.low)
        sliced = [Range(*(np.full(_SLICES, end) for end in other)) for other in boxes]
        sliced[axis] = Range(cuts[:-1], cuts[1:])
        least, most = ranges.surface_range(terms, *sliced)
        parts.append(part := search.scip.addVar(lb=-1, ub=1))
        for possible, value, switch in ((most >= 0, part, producing), (least <= 0, offset - part, 1 - producing)):
            if not possible.any():
                search.scip.addCons(switch == 0)
            _add_row(search, float(edges[:-1][possible].min(initial=1)) * switch - value)
            _add_row(search, value - float(edges[1:][possible].max(initial=-1)) * switch)
    return parts


def _add_chords(search: Search, nlp: FixedChoiceNLP, power: Range) -> None:
    """At a valve point, P² lies on or above every chord between neighbouring ones. At r lobes from one, within |r|."""
    for row, unit in enumerate(nlp.valve_units):
        for t, column in enumerate(nlp.power[unit]):
            size, first = nlp.sizes[column], nlp.system.valves.origin[unit, t]
            low, high = ((side[unit, t] - first) / nlp.spacing[row, 0] for side in power)
            if column not in search.squares or unit in nlp.system.commitment.units or high - low > _MOST_CHORDS:
                continue
            width = float(nlp.spacing[row, 0] / size)
            slack = width**2 * (search.x[nlp.above[row, t]] + search.x[nlp.below[row, t]])
            for left in (nlp.scaled(first, column) + width * np.arange(np.floor(low), np.ceil(high))).tolist():
                chord = (2 * left + width) * search.x[column] - left * (left + width)
                search.scip.addCons((chord - slack - search.squares[column]) * STRETCH <= 0)


def _guide_branching(search: Search, nlp: FixedChoiceNLP, priority_of_total: int) -> None:
    """Water fixes the thermal energy of the whole horizon, and valve points make that energy come in steps.

    Branching on one period's valve point only moves the remainder to another period. Branching on their sum does not.
    """
    scip = search.scip
    for column in nlp.producing.ravel():
        scip.chgVarBranchPriority(search.variables[column], _CLIPPING_NEXT)
    if nlp.system.periods > 1 and nlp.valve.size and (nlp.system.case.hydro or nlp.system.case.reservoir):
        by_unit = [(columns, _SUMS_NEXT) for columns in nlp.valve if len(nlp.valve) > 1]
        for columns, priority in [(nlp.valve.ravel(), priority_of_total), *by_unit]:
            total = scip.addVar(vtype="I")
            scip.addCons(total == quicksum(search.variables[column] for column in columns))
            scip.chgVarBranchPriority(total, priority)
            scip.markDoNotAggrVar(total)
            scip.markDoNotMultaggrVar(total)


def _order_identical_units(search: Search, nlp: FixedChoiceNLP) -> None:
    """Identical units can swap outputs in any period, unless ramps, losses or uncertainty tell them apart."""
    case = nlp.system.case
    if case.losses or case.uncertainty:
        return
    previous: dict[Any, int] = {}
    for row, unit in enumerate(nlp.valve_units):
        twin = case.thermal[unit].model_copy(update={"name": ""})
        if twin in previous and (twin.ramp_up, twin.ramp_down) == (None, None):
            for columns in (nlp.valve, nlp.power[nlp.valve_units]):
                for first, second in zip(columns[previous[twin]], columns[row]):
                    search.scip.addCons(search.variables[first] >= search.variables[second])
        previous[twin] = row


def gives_a_valid_bound(program: Program, control: Control) -> bool:
    """SCIP's first LP lacks far bounds, and the products of a binary with a variable that has no bound.

    If only those keep the objective bounded, SCIP drops nodes on numerical grounds and calls the rest optimal.
    """
    seen = without_far_bounds(program)
    endless, (row, left, right, _) = np.isinf(seen.high - seen.low), program.rows.quadratic
    kept = np.ones(len(program.rows), bool)
    kept[row[(program.integer[left] & endless[right]) | (program.integer[right] & endless[left])]] = False
    sides = ("low", "high", "row_low", "row_high")
    if kept.all() and all(np.array_equal(getattr(seen, side), getattr(program, side)) for side in sides):
        return True
    seen = replace(seen, rows=seen.rows.take(kept), row_low=seen.row_low[kept], row_high=seen.row_high[kept], cache={})
    return rays.improving(seen, control.closing()) is None
