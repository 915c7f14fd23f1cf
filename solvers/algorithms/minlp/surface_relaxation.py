"""The production surfaces of the reservoir plants, in a form that SCIP relaxes tightly."""

from itertools import pairwise

import numpy as np
from pyscipopt import Expr, ExprCons, quicksum

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.ranges import Range
from hydrothermal.models.system import scaling
from hydrothermal.solvers.algorithms.minlp import valve_point_cuts
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP
from hydrothermal.solvers.backends.scip import SCIP_SCALE, Search

_SLICES = 256
"""The slices of a range in which a surface's sign is bounded. More give tighter ranges and add no rows."""
_MIN_COEFFICIENT = 1e-8
"""SCIP takes a coefficient of a tenth of this for zero."""
_LARGE_TERMS, _MARGIN = 1e5, 1e-8
"""A surface whose terms pass this size in SCIP's scale is raised by this share of them, for their rounding."""
_MIN_HALF_WIDTH = 1e-6
"""The relative half-width given to a fixed head or discharge, since the offsets are divided by it."""
_NEGLIGIBLE_CURVATURE = 1e-12
"""A curvature below this share of the largest slope is rounding, and is bounded by a constant."""
_RESOLUTION = 5 * SCIP_SCALE
"""A surface's row measures the scaled output in this many units, so SCIP's absolute tolerance matters less."""


def is_bounded(nlp: FixedChoiceNLP, water: ranges.WaterRanges) -> Array:
    """Say by reservoir whether the discharge has a finite range. Water circulated by an unlimited pump has none."""
    if not nlp.system.case.pump:
        return np.ones(len(nlp.system.case.reservoir), bool)
    return water.discharge.high.max(axis=1) <= scaling.FAR * nlp.system.scale.flow


def _add_row(search: Search, body: Expr, equality: bool = False) -> None:
    """Add the linear row body ≤ 0, or body = 0. The range of a term that SCIP would drop is moved into the sides.

    Such a term is not negligible where its variable is large, as a volume far from the initial one is.
    """
    kept, least, most = [], 0.0, 0.0
    for term, coefficient in body.terms.items():
        if not len(term):
            least, most = least + coefficient, most + coefficient
        elif abs(coefficient) >= _MIN_COEFFICIENT:
            kept.append(coefficient * term[0])
        else:
            ends = coefficient * term[0].getLbOriginal(), coefficient * term[0].getUbOriginal()
            least, most = least + min(ends), most + max(ends)
    search.scip.addCons(ExprCons(quicksum(kept), -most if equality else None, -least))


def add_surfaces(search: Search, nlp: FixedChoiceNLP, water: ranges.WaterRanges) -> list[list[valve_point_cuts.State]]:
    """Limit each plant's output by its surface, and return the plants' states by reservoir and period."""
    states: list[list[valve_point_cuts.State]] = [[] for _ in nlp.system.case.reservoir]
    system, volume = nlp.system, nlp.columns(nlp.model.volume)
    clipping, bounded = list(nlp.model.clipping_plants), is_bounded(nlp, water)

    def natural(column: int) -> Expr:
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
            row_unit = float(nlp.sizes[output]) / _RESOLUTION
            limit, while_producing = _surface_limit(
                search, system.production.surface[:, i, 0], state, boxes, producing, row_unit
            )
            _add_row(search, (natural(output) - limit) * (1 / row_unit))
            states[i].append(valve_point_cuts.State(state, while_producing, producing))
    return states


def _surface_limit(
    search: Search, terms: Array, state: list[Expr], boxes: list[Range], producing: Expr, row_unit: float
) -> tuple[Expr, list[Expr]]:
    """Write a surface as a plane plus signed squares along its principal axes, each with an auxiliary variable.

    A square of negative curvature gives a convex constraint. One of positive curvature is left to SCIP's spatial
    branching. For a plant that clips, the state is disaggregated into a producing and a clipped part, which gives the
    convex hull of the disjunction. Returns the limit on the output, and the producing part of the state.
    """
    scip = search.scip
    middle, half = (np.array([(box.high + sign * box.low) / 2 for box in boxes]) for sign in (1, -1))
    half = np.where(half > 0, half, _MIN_HALF_WIDTH * np.maximum(np.abs(middle), 1.0))
    offsets = [(value - centre) * (1 / width) for value, centre, width in zip(state, middle.tolist(), half.tolist())]
    on = 1.0
    if producing is not None:
        on, offsets = producing, _producing_side(search, terms, offsets, boxes, producing)
    v2, q2, vq, v, q, constant = terms
    quadratic = np.array([[v2, vq / 2], [vq / 2, q2]])
    slopes = (2 * quadratic @ middle + [v, q]) * half
    limit = float(middle @ quadratic @ middle + middle @ [v, q] + constant) * on + quicksum(
        slope * offset for slope, offset in zip(slopes.tolist(), offsets)
    )
    curvatures, axes = np.linalg.eigh(quadratic * np.outer(half, half))
    # Over a box far wider than the output needs, large terms cancel, and SCIP's rounding would cut off its corners.
    if (size := float(np.abs(slopes).sum() + np.abs(curvatures).sum())) > _LARGE_TERMS * row_unit:
        limit += _MARGIN * size
    for curvature, axis in zip(curvatures.tolist(), axes.T):
        radius = float(np.abs(axis).sum())
        if abs(curvature) <= _NEGLIGIBLE_CURVATURE * np.abs(slopes).max():
            limit += max(curvature, 0.0) * radius**2
            continue
        # Each square is measured in the output's own scale, so SCIP spends its cuts on those that matter.
        factor = (abs(curvature) / row_unit) ** 0.5
        radius *= factor
        along, square = scip.addVar(lb=-radius, ub=radius), scip.addVar(ub=radius**2)
        rotated = quicksum(weight * offset for weight, offset in zip(axis.tolist(), offsets))
        _add_row(search, along - factor * rotated, equality=True)
        scip.addCons(along * along <= square if curvature < 0 else along * along >= square)
        if curvature > 0 and producing is not None:
            scip.addCons(square <= radius**2 * on)
        limit += (row_unit if curvature > 0 else -row_unit) * square
    return limit, [
        centre * on + width * offset for centre, width, offset in zip(middle.tolist(), half.tolist(), offsets)
    ]


def _producing_side(
    search: Search, terms: Array, offsets: list[Expr], boxes: list[Range], producing: Expr
) -> list[Expr]:
    """Return variables that equal the offsets from the box's middle while the plant produces, and zero otherwise."""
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
