"""The referee: the objectives and every violation of a schedule, or of a batch of them, in NumPy alone."""

from functools import cached_property
from types import ModuleType

import numpy as np

from hydrothermal.data.schema.quantities import Quantity
from hydrothermal.models.arrays import Array
from hydrothermal.models.referee import (
    balance,
    caps,
    commitment,
    deficit,
    fixed_head,
    groups,
    losses,
    network,
    objectives,
    outflows,
    production,
    pumps,
    ramps,
    reserves,
    storage,
    water,
    zones,
)
from hydrothermal.models.referee.common import TOLERANCE, Residual, State
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.violations import Violation

_CONSTRAINED: tuple[ModuleType, ...] = (
    balance,
    ramps,
    zones,
    fixed_head,
    water,
    production,
    outflows,
    pumps,
    storage,
    groups,
    caps,
)
_CONSTRAINED += (commitment, reserves, network)


class Evaluation(State):
    """What a schedule costs and breaks. Every figure has the schedule's batch axes in front."""

    def __init__(self, system: System, schedule: Schedule) -> None:
        system = system.as_committed(schedule.on) if system.commitments else system
        loss = losses.transmission_loss(system, schedule.power)
        derived = {
            "discharge": fixed_head.fixed_head_discharge(system, schedule.power),
            "volume": water.stored(system, schedule),
            "energy": storage.energy(system, schedule.power),
            "loss": loss,
            "deficit": deficit.deficit(system, schedule, loss),
            "flow": network.branch_flows(system, schedule),
        }
        super().__init__(system, schedule, derived)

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
        return np.asarray(sum(weight * self.total(name) for name, weight in self.system.weights.items()))

    @cached_property
    def residuals(self) -> list[Residual]:
        return [residual for feature in _CONSTRAINED for residual in feature.residuals(self) if residual.amount.size]

    @cached_property
    def max_violation(self) -> Array:
        """The worst miss, relative to its size. Infinite for a schedule with NaN in it."""
        worst = np.max([residual.relative.max(axis=(-2, -1)) for residual in self.residuals], axis=0)
        return np.where(np.isnan(worst), np.inf, worst)

    @cached_property
    def total_violation(self) -> Array:
        """The sum of the relative misses: a smoother measure than the worst, for ranking infeasible schedules."""
        return np.sum([residual.relative.sum(axis=(-2, -1)) for residual in self.residuals], axis=0)

    def violations(self, tolerance: float = TOLERANCE) -> list[Violation]:
        """The misses of a single schedule that pass the tolerance, worst first."""
        found = [miss for residual in self.residuals for miss in residual.beyond(tolerance)]
        return [violation for _, _, violation in sorted(found, key=lambda miss: -miss[1])]
