"""The objectives and every violation of one schedule, or of a batch of them."""

from functools import cached_property

import numpy as np

from hydrothermal.data.schema.quantities import Quantity
from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.verifier import (
    balance,
    caps,
    commitment,
    deficit,
    fixed_head,
    groups,
    levels,
    losses,
    network,
    objectives,
    outflows,
    production,
    pumps,
    ramps,
    reserves,
    storage,
    turbines,
    water,
    zones,
)
from hydrothermal.models.verifier.reading import Reading
from hydrothermal.models.verifier.residual import TOLERANCE, Residual
from hydrothermal.models.verifier.state import State
from hydrothermal.models.violations import Violation

_CONSTRAINTS = (
    balance.residuals,
    ramps.residuals,
    zones.residuals,
    fixed_head.residuals,
    water.residuals,
    production.residuals,
    outflows.residuals,
    levels.residuals,
    turbines.residuals,
    pumps.residuals,
    storage.residuals,
    groups.residuals,
    caps.residuals,
    commitment.residuals,
    reserves.residuals,
    network.residuals,
)
_DERIVED = {
    "discharge": fixed_head.discharge,
    "volume": water.volumes,
    "level": levels.levels,
    "net_head": turbines.net_heads,
    "energy": storage.energy,
    "loss": losses.loss,
    "deficit": deficit.deficit,
    "flow": network.branch_flows,
}


class Verification(State):
    """What a schedule costs and violates. Every figure has the schedule's batch axes in front."""

    def __init__(self, reading: Reading, schedule: Schedule) -> None:
        super().__init__(reading, schedule)
        for name, derive in _DERIVED.items():
            self.derived[name] = derive(self)

    @cached_property
    def flow_scale(self) -> Array:  # type: ignore[override]
        if not self.reading.case.reservoir:
            return self.schedule.discharge[..., :1]
        return water.flow_scale(self, production.output_per_flow(self.reading))

    def values(self, quantity: Quantity) -> Array:
        """A quantity for all its owners, derived or decided."""
        parts = [source[quantity.name] for source in (self.derived, self.schedule) if quantity.name in source]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-2)

    def total(self, objective: str) -> Array:
        """One objective over the horizon."""
        return objectives.total(self, objective)

    @cached_property
    def objective(self) -> Array:
        """The weighted sum."""
        return np.asarray(sum(weight * self.total(name) for name, weight in self.reading.weights.items() if weight))

    @cached_property
    def residuals(self) -> list[Residual]:
        return [residual for residuals in _CONSTRAINTS for residual in residuals(self) if residual.amount.size]

    @cached_property
    def max_violation(self) -> Array:
        """The worst relative residual. Infinite for a schedule with NaN in it."""
        worst = np.max([residual.relative.max(axis=(-2, -1)) for residual in self.residuals], axis=0)
        return np.where(np.isnan(worst), np.inf, worst)

    @cached_property
    def total_violation(self) -> Array:
        """The sum of the relative residuals: a smoother measure than the worst, for ranking infeasible schedules."""
        return np.sum([residual.relative.sum(axis=(-2, -1)) for residual in self.residuals], axis=0)

    def violations(self, tolerance: float = TOLERANCE) -> list[Violation]:
        """Those of a single schedule above the tolerance, worst first."""
        found = [entry for residual in self.residuals for entry in residual.beyond(tolerance)]
        return [violation for _, _, violation in sorted(found, key=lambda entry: -entry[1])]
