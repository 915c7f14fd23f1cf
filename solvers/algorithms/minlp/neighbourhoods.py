"""Local search over the clipping pattern and the zone sides. Each move is evaluated by solving an NLP."""

from itertools import pairwise, product

import numpy as np

from hydrothermal.solvers.algorithms.minlp.fixed_choices import OPEN, Choice, FixedChoiceNLP, Found
from hydrothermal.solvers.algorithms.minlp.local_search import better, leave_zones, other_band
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Program

_FLIPS = 16
"""How many single flips are tried in each direction, nearest to zero output first. Each costs an NLP."""
_SWAPS = 3
"""How many of the best flips in each direction are combined in pairs. The NLPs grow with its square."""
_EDGE_TOLERANCE = 1e-4
"""The scaled distance within which a value is on a zone's edge. A larger one only adds moves to try."""


def clipping_patterns(nlp: FixedChoiceNLP, start: Found, control: Control) -> list[Found]:
    """Descend by flips and swaps of the clipped periods, and return all patterns visited, best first."""
    seen: dict[bytes, Found | None] = {start.choice.producing.tobytes(): start}

    def visit(center: Found, *flips: int) -> float:
        pattern = center.choice.producing.copy()
        pattern.flat[list(flips)] ^= 1
        if (key := pattern.tobytes()) not in seen and not control.stopped():
            seen[key] = nlp.solve(center.choice._replace(producing=pattern), control, center.point)
        return found.value if (found := seen.get(key)) else np.inf

    center = start
    while True:
        x, on = center.point.x, center.choice.producing.ravel() == 1
        distance = (x[nlp.clipping_output] + x[nlp.clipped]).ravel()
        nearest = [np.flatnonzero(side)[np.argsort(distance[side])][:_FLIPS].tolist() for side in (on, ~on)]
        ranked = [sorted(flips, key=lambda flip: visit(center, flip))[:_SWAPS] for flips in nearest]
        for pair in product(*ranked):
            visit(center, *pair)
        patterns = sorted(filter(None, seen.values()), key=lambda found: found.value)
        if not better(patterns[0], center):
            return patterns
        center = patterns[0]


def zone_sides(nlp: FixedChoiceNLP, start: Found, control: Control, base: Program | None = None) -> Found:
    """Improve a point outside all zones by sending units that rest on an edge to the other side, singly or in pairs."""
    best, improved = start, True
    while improved and not control.stopped():
        x = best.point.x
        nearest, _ = nlp.zone_depth(x)
        edges = [tuple(where) for where in np.argwhere(_on_edge(nlp, best))]
        loose = best.choice.but("band", ~_on_edge(nlp, best), OPEN)
        across = {where: other_band(nlp, x, nearest, where) for where in edges}
        moves = [[where] for where in edges]
        moves += [[a, b] for a, b in pairwise(edges) if a[0] == b[0] and nearest[a] != nearest[b]]
        improved = False
        for move in moves:
            choice: Choice = loose
            for where in move:
                choice = choice.but("band", where, across[where])
            found = nlp.solve(choice, control, best.point, base)
            found = found and leave_zones(nlp, found, control, base, cutoff=best.value)
            if found is not None and better(found, best):
                best, improved = found, True
            if improved or control.stopped():
                break
    return best


def _on_edge(nlp: FixedChoiceNLP, found: Found) -> np.ndarray:
    touching = np.zeros(nlp.zoned.shape, bool)
    for i, (columns, bands) in enumerate(zip(nlp.zoned, nlp.bands)):
        inner = nlp.scaled(bands.ravel()[1:-1, None], columns)
        touching[i] = (np.abs(found.point.x[columns] - inner) < _EDGE_TOLERANCE).any(axis=0)
    return touching & (found.choice.band != OPEN)
