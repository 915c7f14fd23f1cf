"""The absolute gap tolerance of a search, and the history of its incumbent and bound. Values are scaled."""

import math
from collections.abc import Callable

from hydrothermal.models.system import System
from hydrothermal.models.typical import objective_floor
from hydrothermal.solvers.control import Control

GapTolerance = Callable[[float], float]
"""Maps an objective value to the absolute gap at which a search may stop."""
Listener = Callable[[float, float], None]
"""Is called with the incumbent's value and the lower bound."""

_MARGIN = 0.1
"""The share of the gap that is kept in hand, since the verifier computes a slightly different objective."""
_MAX_FLOOR = 0.1
"""The scaled size below which an objective counts as zero is at most this. A typical scaled objective is 1."""


def absolute_tolerance(system: System, scale: float, value: float, gap: float, margin: float = _MARGIN) -> float:
    """Convert a relative gap into an absolute one at an objective value.

    The gap refers to the objective with or without the value of the initial storage, whichever is smaller. So a large
    constant value of stored water does not loosen the tolerance.
    """
    initial = system.water.v_initial[:, 0]
    stored = system.weights.get("cost", 0.0) * float(
        system.water.end_value[:, 0] @ initial - system.future_cost.at(initial)
    )
    size = min(abs(value), abs(value + stored / scale))
    return (1 - margin) * gap * max(size, min(objective_floor(system) / abs(scale), _MAX_FLOOR))


def tightest(gap_tolerance: GapTolerance, bound: float, value: float) -> float:
    """Return the smaller of the tolerances at the bound and at the incumbent, of which either may be infinite."""
    return min((gap_tolerance(one) for one in (bound, value) if math.isfinite(one)), default=gap_tolerance(0.0))


def at_most(value: float, reference: float, tolerance: float) -> bool:
    """Return whether value ≤ reference, within a tolerance that is relative above 1 and absolute below."""
    return value <= reference + tolerance * max(abs(reference), 1.0)


class Record:
    """Keeps the history of the incumbent and the bound in the case's units, and feeds the progress display."""

    def __init__(self, method: str, scale: float, control: Control) -> None:
        self._method, self._scale, self._control = method, scale, control
        self.history: list[dict[str, float | None]] = []

    def note(self, value: float, bound: float) -> None:
        """Record the incumbent's value and the bound. One that is not known is infinite."""
        control, history = self._control, self.history
        objective, lower = (one * self._scale if math.isfinite(one) else None for one in (value, min(bound, value)))
        if not history or (history[-1]["objective"], history[-1]["bound"]) != (objective, lower):
            history.append({"seconds": control.elapsed, "objective": objective, "bound": lower})
        control.report(self._method, objective, lower, control.time_limit and control.elapsed / control.time_limit)
