"""The referee: the objectives and every violation of a schedule, or of a batch of them, in NumPy alone."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydrothermal.models import physics
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.system import System
from hydrothermal.models.violations import Violation

TOLERANCE = 1e-6


class Schedule(NamedTuple):
    """The decisions: every unit's output, and each reservoir's discharge and spill. All else follows from them."""

    power: Array
    discharge: Array
    spill: Array

    @classmethod
    def of_power(cls, power: Array) -> "Schedule":
        """The schedule of a system that has no reservoir."""
        return cls(power, power[..., :0, :], power[..., :0, :])

    def member(self, index: int) -> "Schedule":
        """One schedule of a batch."""
        return Schedule(self.power[index], self.discharge[index], self.spill[index])


def judged(quantity: Array, scale: Array | float) -> Array:
    """The size against which a miss counts: its quantity, but at least 1, unless 1 is far from the scale."""
    return np.maximum(np.abs(quantity), np.minimum(np.maximum(1e-5 * scale, 1.0), 1e-2 * scale))


class Residual(NamedTuple):
    """One constraint's misses, shaped (..., unit, period), and the sizes against which they are judged."""

    constraint: str
    units: Sequence[str | None]
    amount: Array
    size: Array | float
    """Above zero; see `judged`."""
    measure: str
    per_period: bool = True
    direction: float | None = 1.0
    """The case's own number must move by this times the amount for the constraint to hold."""

    @property
    def relative(self) -> Array:
        return np.abs(self.amount) / self.size

    def beyond(self, tolerance: float) -> Iterator[tuple[tuple[int, int], float, Violation]]:
        """Each miss of a single schedule that passes the tolerance: its index, its relative size, and in words."""
        relative = self.relative
        for i, t in np.argwhere(relative > tolerance).tolist():
            amount, period = float(self.amount[i, t]), t + 1 if self.per_period else None
            change = self.direction and self.direction * amount
            violation = Violation(self.constraint, self.units[i], period, abs(amount), self.measure, change)
            yield (i, t), float(relative[i, t]), violation


class Evaluation:
    """What a schedule costs and breaks. Every figure has the schedule's batch axes in front."""

    def __init__(self, system: System, schedule: Schedule) -> None:
        self.system, self.schedule = system, schedule
        self.loss = physics.loss(system, schedule.power)
        self.volume = physics.volume(system, schedule.discharge + schedule.spill)

    def total(self, objective: str) -> Array:
        """One objective over the horizon."""
        system, power = self.system, self.schedule.power
        if objective == "loss":
            return self.loss @ system.hours
        if objective == "risk" and system.risk is not None:
            return physics.quadratic_form(system.risk, power) @ system.hours
        total = physics.thermal_rate(system, objective, power[..., system.thermal, :]).sum(axis=-2) @ system.hours
        return total - self.volume[..., -1] @ system.end_value[:, 0] if objective == "cost" else total

    @cached_property
    def objective(self) -> Array:
        """The weighted sum."""
        return np.asarray(sum(weight * self.total(name) for name, weight in self.system.weights.items()))

    @cached_property
    def residuals(self) -> list[Residual]:
        families = (self._balance, self._ramps, self._zones, self._fixed_head, self._reservoirs)
        return [residual for family in families for residual in family() if residual.amount.size]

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

    @cached_property
    def flow_scale(self) -> Array:
        """Per reservoir, the mean flow that arrives or leaves, or a hundredth of what its turbines could use."""
        system, (_, discharge, spill) = self.system, self.schedule
        span = system.hours.sum()
        released = (np.abs(discharge) + np.abs(spill)) @ system.hours[:, None] / span
        gained = np.abs(self.volume[..., -1:] - system.v_initial) / (system.volume_per_flow_hour * span)
        moving = np.maximum(np.maximum(released, gained), np.abs(system.inflow) @ system.hours[:, None] / span)
        usable = system.useful_discharge[:, None]
        return np.maximum(moving, 1e-2 * np.where((usable > 0) & np.isfinite(usable), usable, 1.0))

    def volume_size(self, quantity: Array) -> Array:
        """A volume is judged against the water that moves over the horizon, if that is less than the volume itself.

        The lake's own size enters only as the rounding of a running sum.
        """
        system = self.system
        moved = self.flow_scale * system.volume_per_flow_hour * system.hours.sum()
        size = np.where(quantity == 0, moved, np.minimum(judged(quantity, moved), moved))
        return np.maximum(size, 1e-8 * system.v_initial)

    def _balance(self) -> Iterator[Residual]:
        system, power = self.system, self.schedule.power
        surplus = power.sum(axis=-2) - self.loss - system.demand
        yield Residual("balance", [None], surplus[..., None, :], judged(system.demand, system.peak), "MW")
        yield _below("p_min", system.names, power, system.p_min, system.peak, "MW")
        yield _above("p_max", system.names, power, system.p_max, system.peak, "MW")

    def _ramps(self) -> Iterator[Residual]:
        system, units = self.system, self.system.case.thermal
        if all(unit.ramp_up is None and unit.ramp_down is None for unit in units):
            return
        power = self.schedule.power[..., system.thermal, :]
        initial = column(units, "p_initial", np.nan)
        rise = np.diff(power, axis=-1, prepend=np.where(np.isnan(initial), power[..., :1], initial))
        for key, change in (("ramp_up", rise), ("ramp_down", -rise)):
            limit = column(units, key) * system.hours
            yield _above(key, system.names, change, limit, system.peak, "MW")._replace(direction=None)

    def _zones(self) -> Iterator[Residual]:
        case, schedule = self.system.case, self.schedule
        for constraint, plants, values, measure in (
            ("prohibited_power", case.thermal, schedule.power, "MW"),
            ("prohibited_discharge", case.reservoir, schedule.discharge, case.units.flow or "flow"),
        ):
            for i, plant in enumerate(plants):
                value = values[..., i : i + 1, :]
                for low, high in getattr(plant, constraint):
                    depth = np.maximum(np.minimum(value - low, high - value), 0.0)
                    scale = self.system.peak if plants is case.thermal else self.flow_scale[..., i : i + 1, :]
                    yield Residual(constraint, [plant.name], depth, judged(value, scale), measure, direction=None)

    def _fixed_head(self) -> Iterator[Residual]:
        system = self.system
        if system.case.hydro:
            used = self._total_volume(physics.fixed_head_discharge(system, self.schedule.power))
            water, measure = system.hydro_water[:, None], system.case.units.volume or "volume"
            size = judged(water, system.full_discharge * system.volume_per_flow_hour * system.hours.sum())
            yield Residual("water", system.names[system.hydro], used - water, size, measure, per_period=False)

    def _total_volume(self, flow: Array) -> Array:
        return self.system.volume_per_flow_hour * (flow @ self.system.hours)[..., None]

    def _reservoirs(self) -> Iterator[Residual]:
        system, (power, discharge, spill) = self.system, self.schedule
        if not system.case.reservoir:
            return
        names, units = system.names[system.reservoir], system.case.units
        flow, volume = units.flow or "flow", units.volume or "volume"
        yield _below("q_min", names, discharge, system.q_min, self.flow_scale, flow)
        yield _above("q_max", names, discharge, system.q_max, self.flow_scale, flow)
        yield _below("spill_min", names, spill, np.zeros(1), self.flow_scale, flow)
        yield _above("spill_max", names, spill, system.spill_max, self.flow_scale, flow)
        for constraint, limit, direction in (("v_min", system.v_min, -1.0), ("v_max", system.v_max, 1.0)):
            beyond = np.maximum(direction * (self.volume - limit), 0.0)
            yield Residual(constraint, names, beyond, self.volume_size(limit), volume, direction=direction)
        for constraint, value, target in (
            ("v_final", self.volume[..., -1:], system.v_final),
            ("water", self._total_volume(discharge), system.water),
        ):
            miss, size = np.where(np.isnan(target), 0.0, value - target), self.volume_size(np.nan_to_num(target))
            yield Residual(constraint, names, miss, size, volume, per_period=False)
        output = physics.reservoir_output(system, self.volume, discharge, spill)
        excess, size = power[..., system.reservoir, :] - output, judged(output, system.peak)
        capped = np.array([[i in system.planes] for i in range(len(names))])
        yield Residual("power_surface", names, np.where(capped, 0.0, excess), size, "MW", direction=None)
        if system.planes:
            above = np.where(capped, np.maximum(excess, 0.0), 0.0)
            yield Residual("power_planes", names, above, size, "MW", direction=None)


def _above(
    constraint: str, units: Sequence[str], value: Array, limit: Array, scale: Array | float, measure: str
) -> Residual:
    return Residual(constraint, units, np.maximum(value - limit, 0.0), judged(limit, scale), measure)


def _below(
    constraint: str, units: Sequence[str], value: Array, limit: Array, scale: Array | float, measure: str
) -> Residual:
    return Residual(constraint, units, np.maximum(limit - value, 0.0), judged(limit, scale), measure, direction=-1.0)
