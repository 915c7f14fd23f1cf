"""How near a bound must come to a schedule, and the record of both as a search goes on. Values are a program's."""

import math

from hydrothermal.models.system import System
from hydrothermal.models.typical import objective_floor
from hydrothermal.solvers.control import Control


def absolute_tolerance(system: System, scale: float, value: float, gap: float, spare: float = 0.1) -> float:
    """With a little to spare. The gap is closed on what the schedule changes, whatever the water in store is worth."""
    first = system.water.v_initial[:, 0]
    stored = system.weights.get("cost", 0.0) * float(
        system.water.end_value[:, 0] @ first - system.future_cost.at(first)
    )
    size = min(abs(value), abs(value + stored / scale))
    return (1 - spare) * gap * max(size, min(objective_floor(system) / abs(scale), 0.1))


class Record:
    def __init__(self, method: str, scale: float, control: Control) -> None:
        self._method, self._scale, self._control = method, scale, control
        self.history: list[dict[str, float | None]] = []

    def note(self, value: float, bound: float) -> None:
        """Either may be infinite, for not known."""
        control, history = self._control, self.history
        objective, least = (one * self._scale if math.isfinite(one) else None for one in (value, min(bound, value)))
        if not history or (history[-1]["objective"], history[-1]["bound"]) != (objective, least):
            history.append({"seconds": control.elapsed, "objective": objective, "bound": least})
        control.report(self._method, objective, least, control.time_limit and control.elapsed / control.time_limit)
