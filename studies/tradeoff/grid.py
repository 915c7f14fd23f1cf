"""The grid of weights or limits on which a front is traced."""

import math
from collections.abc import Iterator

from hydrothermal.data.errors import InputError
from hydrothermal.solvers.control import require_number

_MAX_POINTS = 200_000
"""Every point is a solve and keeps its result, so a larger grid is refused for its time and memory."""
_DEFAULT_POINTS = 130
"""The default grid is the finest with at most this many points. It trades resolution against time."""
_STEP_ROUNDING = 1e-3
"""Lets a rounded step such as 0.3333 count as 1/3, and not as needing a fourth division."""


def _count(approach: str, divisions: int, objectives: int) -> int:
    return (
        math.comb(divisions + objectives - 1, divisions)
        if approach == "weights"
        else (divisions + 1) ** (objectives - 1)
    )


def divisions_for(approach: str, step: float | None, objectives: int) -> int:
    if approach not in ("weights", "epsilon"):
        raise InputError(f"approach must be 'weights' or 'epsilon', not {approach!r}")
    if step is None:
        return next((n for n in (20, 10, 5, 4, 3, 2) if _count(approach, n, objectives) <= _DEFAULT_POINTS), 1)
    require_number("step", step, above=1 / _MAX_POINTS)
    if step > 1:
        raise InputError(f"step is a share of the whole, so at most 1, not {step:g}")
    divisions = math.ceil(1 / step - _STEP_ROUNDING)  # a step that does not divide 1 is shortened to the next that does
    if (count := _count(approach, divisions, objectives)) > _MAX_POINTS:
        raise InputError(f"step {step:g} gives {count:,} points, more than the limit of {_MAX_POINTS:,}; raise it")
    return divisions


def simplex(divisions: int, objectives: int) -> Iterator[list[float]]:
    """Yield all shares in steps of 1/divisions that sum to 1, in a serpentine order that suits warm starts."""
    for counts in _compositions(divisions, objectives):
        yield [count / divisions for count in counts]


def _compositions(total: int, parts: int) -> list[tuple[int, ...]]:
    if parts == 1:
        return [(total,)]
    return [
        (first, *rest)
        for first in range(total + 1)
        for rest in _compositions(total - first, parts - 1)[:: -1 if first % 2 else 1]
    ]
