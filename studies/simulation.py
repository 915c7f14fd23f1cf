"""Monte Carlo of a schedule under its case's uncertainty, drawn from the raw coefficients and not the expected ones."""

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.moments import Moments, Spread
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.system.fixed_head import fixed_head_discharge
from hydrothermal.models.system.losses import transmission_loss
from hydrothermal.models.system.objectives import running_hours, thermal_rate
from hydrothermal.models.verifier.objectives import cost_parts

_ENTRIES_PER_BATCH = 500_000
"""Samples are drawn in batches of about this many numbers, which trades memory against NumPy's cost per call."""
_TINY = 1e-12
"""Prevents a division by zero for two outputs whose correlation is −1."""


def expected_values(system: System, schedule: Schedule) -> dict[str, float]:
    """Return the deterministic equivalent of each simulated quantity."""
    verification = system.verify(schedule)
    water = system.volume_per_flow_hour * fixed_head_discharge(system, schedule.power) @ system.hours
    totals = {name: float(verification.total(name)) for name in system.case.objectives}
    return totals | {f"water:{name}": float(used) for name, used in zip(system.names[system.hydro], water)}


def simulate(system: System, schedule: Schedule, samples: int, seed: int) -> dict[str, Array]:
    """Return samples of each objective, and of each fixed-head plant's water use. Periods are independent."""
    if system.case.uncertainty is None:
        raise InputError("the case has no `uncertainty` to simulate; add one, such as {cv_power = 0.05}")
    draws = _Draws(
        System(system.case.replace(uncertainty=None, weights=None, caps=None)), system.moments, schedule, seed
    )
    per_sample = schedule.power.size * (len(system.names) if draws.random_losses else 3)
    size = max(1, _ENTRIES_PER_BATCH // per_sample)
    batches = [draws.batch(min(size, samples - done)) for done in range(0, samples, size)]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in expected_values(system, schedule)}


class _Draws:
    def __init__(self, deterministic: System, moments: Moments, schedule: Schedule, seed: int) -> None:
        deterministic = deterministic.as_committed(schedule.on)
        self.system, self.moments, self.mean = deterministic, moments, schedule.power
        self.rng = np.random.default_rng(seed)
        values, vectors = np.linalg.eigh(moments.correlation)
        self.root = vectors * np.sqrt(np.maximum(values, 0.0))
        self.loss_spread = moments.loss_spread()
        self.random_losses = deterministic.losses.B is not None and bool(self.loss_spread.cv.any())
        self.fixed_cost = sum(cost_parts(deterministic.verify(schedule)).values()) - float(
            (
                thermal_rate(deterministic, "cost", self.mean[deterministic.thermal])
                * running_hours(deterministic, "cost")
            ).sum()
        )
        """The costs other than fuel, which are the same in every sample."""

    def _factors(self, spread: Spread, explained: Array, variance: Array) -> Array:
        """Return normal factors of mean 1. `explained` is the part correlated with the outputs, of this `variance`."""
        independent = np.sqrt(np.maximum(1 - variance, 0.0))[..., None] * self.rng.standard_normal(explained.shape)
        return 1 + spread.cv[..., None] * (explained + independent)

    def _curve(self, name: str, terms: Array, units: slice, normal: Array, power: Array) -> Array:
        spread = self.moments.curve_spread(name, units)
        factors = self._factors(spread, spread.correlation[..., None] * normal[:, None, units], spread.correlation**2)
        return polynomial(np.moveaxis(terms * factors, 1, 0), power[:, units])

    def _loss(self, normal: Array, power: Array) -> Array:
        loss = transmission_loss(self.system, power)
        if self.random_losses and self.system.losses.B is not None:
            link = self.loss_spread.correlation
            weight = link / np.maximum(1 + self.moments.correlation, _TINY)
            explained = weight[..., None] * (normal[:, :, None] + normal[:, None])
            change = self.system.losses.B[..., None] * (
                self._factors(self.loss_spread, explained, 2 * weight * link) - 1
            )
            loss += np.einsum("sit,sijt,sjt->st", power, change, power)
        return loss

    def batch(self, count: int) -> dict[str, Array]:
        system = self.system
        normal = self.root @ self.rng.standard_normal((count, *self.mean.shape))
        power = self.mean * (1 + self.moments.cv[:, None] * normal)
        thermal, rates = power[:, system.thermal], {}
        for name, terms in system.objectives.curves.items():
            non_polynomial = thermal_rate(system, name, thermal) - polynomial(
                terms, thermal
            )  # valves, tables, exponentials
            rates[name] = self._curve(name, terms, system.thermal, normal, power) + non_polynomial
            rates[name] = (rates[name] * (running_hours(system, name) / system.hours)).sum(axis=1)
        rates["loss"], rates["risk"] = self._loss(normal, power), (power - self.mean).sum(axis=1) ** 2
        flows = self._curve("discharge", system.fixed_head.discharge_curve, system.hydro, normal, power)
        for i, name in enumerate(system.names[system.hydro]):
            rates[f"water:{name}"] = system.volume_per_flow_hour * flows[:, i] * system.available[system.hydro][i]
        totals = {name: rate @ system.hours for name, rate in rates.items()}
        totals["cost"] += self.fixed_cost
        return totals
