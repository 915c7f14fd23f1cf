"""Share reserve requirements out among units, so that as much as possible is met: a greatest flow in each period."""

from collections import deque
from itertools import pairwise

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier import reserves
from hydrothermal.models.verifier.state import State


def shared_out(state: State, products: list[int]) -> Array:
    """The schedule's reserve, with the rows of these products filled in within each unit's headroom."""
    reading, given = state.reading, state.schedule.reserve
    reserve, (which, units) = given.copy(), reserves.holders(reading)
    for direction in ("up", "down"):
        if not (own := [i for i in products if reading.case.reserve[i].direction == direction]):
            continue
        free = np.maximum(reserves.headroom(state, direction) - reserves.held(reading, given, direction), 0.0)
        rows = np.isin(which, own)
        cells = np.searchsorted(own, which[rows]), units[rows]
        allowed = np.zeros((len(own), len(free)), bool)
        allowed[cells] = True
        required = np.array([reading.case.series(reading.case.reserve[i].requirement) for i in own])
        for t in range(reading.periods):
            reserve[rows, t] = _greatest_flow(allowed, required[:, t], free[:, t])[cells]
    return reserve


def _greatest_flow(allowed: Array, required: Array, free: Array) -> Array:
    """By product and unit. A product that finds no room takes some from another that has room elsewhere."""
    flow, free, hair = np.zeros(allowed.shape), free.copy(), 1e-12 * required.max()
    for product, missing in enumerate(required.tolist()):
        while missing > hair and (path := _path(allowed, flow > hair, free > hair, product)):
            handed = [flow[giver, unit] for (_, unit), (giver, _) in pairwise(path)]
            amount = min(missing, free[path[-1][1]], *handed)
            for step, (taker, unit) in enumerate(path):
                flow[taker, unit] += amount
                if step:
                    flow[taker, path[step - 1][1]] -= amount
            free[path[-1][1]], missing = free[path[-1][1]] - amount, missing - amount
    return flow


def _path(allowed: Array, holds: Array, has_room: Array, first: int) -> list[tuple[int, int]]:
    """The shortest chain of products, each taking a unit from the next, whose last takes a unit that has room."""
    queue, seen = deque([(first, list[tuple[int, int]]())]), {first}
    while queue:
        product, path = queue.popleft()
        if (open_units := allowed[product] & has_room).any():
            return [*path, (product, int(open_units.argmax()))]
        for other in set(np.flatnonzero((holds & allowed[product]).any(axis=1)).tolist()) - seen:
            seen.add(other)
            queue.append((other, [*path, (product, int((holds[other] & allowed[product]).argmax()))]))
    return []
