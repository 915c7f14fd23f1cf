"""Allocate reserve requirements to units, as a maximum flow from products to units in each period.

The flow is found by shortest augmenting paths, as in Edmonds and Karp, "Theoretical improvements in algorithmic
efficiency for network flow problems".
"""

from collections import deque
from itertools import pairwise

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier import reserves
from hydrothermal.models.verifier.state import State

_FLOW_TOLERANCE = 1e-12
"""An amount below this share of the largest requirement is rounding error, and starts no further augmentation."""


def allocate(state: State, products: list[int]) -> Array:
    """Return the schedule's reserve, with these products allocated within each unit's headroom."""
    reading, given = state.reading, state.schedule.reserve
    reserve, (which, units) = given.copy(), reserves.holders(reading)
    for direction in ("up", "down"):
        if not (selected := [i for i in products if reading.case.reserve[i].direction == direction]):
            continue
        free = np.maximum(reserves.headroom(state, direction) - reserves.held(reading, given, direction), 0.0)
        rows = np.isin(which, selected)
        cells = np.searchsorted(selected, which[rows]), units[rows]
        allowed = np.zeros((len(selected), len(free)), bool)
        allowed[cells] = True
        required = np.array([reading.case.series(reading.case.reserve[i].requirement) for i in selected])
        for t in range(reading.periods):
            reserve[rows, t] = _maximum_flow(allowed, required[:, t], free[:, t])[cells]
    return reserve


def _maximum_flow(allowed: Array, required: Array, free: Array) -> Array:
    """Return the reserve by product and unit that meets as much of the requirements as possible."""
    flow, free, tolerance = np.zeros(allowed.shape), free.copy(), _FLOW_TOLERANCE * required.max()
    for product, missing in enumerate(required.tolist()):
        while missing > tolerance and (path := _augmenting_path(allowed, flow > tolerance, free > tolerance, product)):
            reassignable = [flow[giver, unit] for (_, unit), (giver, _) in pairwise(path)]
            amount = min(missing, free[path[-1][1]], *reassignable)
            for step, (taker, unit) in enumerate(path):
                flow[taker, unit] += amount
                if step:
                    flow[taker, path[step - 1][1]] -= amount
            free[path[-1][1]], missing = free[path[-1][1]] - amount, missing - amount
    return flow


def _augmenting_path(allowed: Array, holds: Array, has_headroom: Array, first: int) -> list[tuple[int, int]]:
    """Return the shortest augmenting path from product `first`, as (product, unit) pairs, or an empty list.

    Each product takes over reserve that the next one holds on that unit. The last pair's unit has headroom left.
    """
    queue, seen = deque([(first, list[tuple[int, int]]())]), {first}
    while queue:
        product, path = queue.popleft()
        if (open_units := allowed[product] & has_headroom).any():
            return [*path, (product, int(open_units.argmax()))]
        for other in set(np.flatnonzero((holds & allowed[product]).any(axis=1)).tolist()) - seen:
            seen.add(other)
            queue.append((other, [*path, (product, int((holds[other] & allowed[product]).argmax()))]))
    return []
