"""What a method passes to the verifier."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.program.termination import Termination


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's answer. It has no status and no cost: the verifier decides both when it makes the `Result`."""

    schedule: Schedule | None = None
    """The best schedule, or else the attempt that came nearest to being feasible."""
    stationary: bool = False
    """Whether the optimality conditions hold at the schedule."""
    bound: float | None = None
    """A proven lower bound on the objective."""
    infeasible: bool = False
    """Whether it is proven that no schedule exists."""
    termination: Termination | None = None
    """Why the method stopped. None if it does not say, as for a schedule that was given or loaded."""
    relaxations: Sequence[Violation] = ()
    """The relaxations that would make an infeasible case feasible."""
    slopes: Mapping[str, Array] = field(default_factory=dict)
    """Those of `SLOPES` that the method gives, such as prices, each shaped (owner, period)."""
    cap_price: Mapping[str, float | None] | None = None
    iterations: int | None = None
    history: Sequence[Mapping[str, float | None]] = ()
    message: str = ""
    solver: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    own_objective: float | None = None
    """The value of an objective that the user put in place of the weighted sum."""
    model_violations: Sequence[tuple[float, Violation]] = ()
    """The relative size and the description of each violation of a constraint that only the user's model has."""
    audited: bool = False
    """Whether the schedule was given to `check`. Its objectives are then reported even if it is infeasible."""

    @property
    def unbounded(self) -> bool:
        """Whether a feasible schedule and an improving ray show that the objective has no minimum."""
        return bool(self.details.get("unbounded"))
