"""What the fixed-head methods share: the cases they accept, the starting point, the dual bound and the outcome."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.system.losses import transmission_loss
from hydrothermal.models.system.objectives import exponential
from hydrothermal.models.verifier.residual import floored
from hydrothermal.solvers.algorithms.coordination import Coordination
from hydrothermal.solvers.algorithms.fixed_head import closed_form, prices
from hydrothermal.solvers.certificates.duality import max_decrease
from hydrothermal.solvers.certificates.sensitivities import distance_to_bound
from hydrothermal.solvers.certificates.tolerances import KKT_TOLERANCE
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.results.outcome import Outcome

_MIN_CURVATURE = 1e-8
"""The scaled curvature given to a linear unit: enough to divide by, and too little to distort the step."""
_MIN_WATER_SHARE = 1e-3
"""A plant with almost no water has its residual scaled by this share of what it would use at the peak demand."""
_TINY = 1e-300
"""Keeps a scale positive when all of its terms are zero."""
_MIN_DELIVERED = 1e-3
"""The closed form needs a positive delivered share, which heavy losses may not give far from the optimum."""
_ROUNDING = 1e-15
"""The relative rounding error allowed for in a sum or an eigenvalue: a few times the machine precision."""
_MAX_CONCAVITY = 1e-7
"""The largest relative correction of the bound for negative curvature. It must be below the default gap."""


class State(NamedTuple):
    """Outputs by unit and period, λ by period, and γ by fixed-head plant."""

    power: Array
    price: Array
    gamma: Array


def without_thermal(system: System) -> str | None:
    return None if system.case.thermal else "needs a thermal unit to set the price; the case has none"


def without_curvature(system: System) -> str | None:
    """Return why a method that divides by each unit's curvature cannot take the case, or None if it can."""
    curvature = Coordination(system).curvature(
        system.p_min, np.ones(system.periods), np.ones(len(system.fixed_head.water))
    )
    flat = np.flatnonzero(((curvature <= 0) & (system.p_min < system.p_max)).any(axis=1))
    reasons = (f"needs a positive square term for each unit; {system.names[i]} has none" for i in flat)
    return without_thermal(system) or next(reasons, None)


class FixedHead(Coordination):
    """The coordination equations, with a starting point and the scales of their residuals."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.movable: Array = self.low < self.high
        level = np.clip(self.peak / len(self.low), self.low[:, :1], self.high[:, :1])
        self.price_size = self.typical_price(level)
        self.least_curvature = _MIN_CURVATURE * self.price_size / self.peak
        slopes = np.abs(self.discharge_slope(level)[:, 0])
        self.gamma_size: Array = self.price_size / np.where(slopes > 0, slopes, 1.0)
        self.water_size: Array = (
            np.maximum(np.abs(self.water), _MIN_WATER_SHARE * slopes * self.peak * self.hours.sum()) + _TINY
        )
        self.demand_size: Array = floored(system.demand, self.peak)

    def start(self) -> State:
        """Start each plant at the constant output that uses its water, with γ from the other units' mean price."""
        quadratic, linear, constant = self.discharge[..., 0]
        rate = self.water / self.hours.sum() - constant
        root = linear + np.sqrt(np.maximum(linear**2 + 4 * quadratic * rate, 0.0))
        steady = np.divide(2 * rate, root, out=np.zeros_like(root), where=root > 0)[:, None]
        power = np.clip(self.system.demand / len(self.low), self.low, self.high)
        power[self.hydro] = np.clip(steady, self.low[self.hydro], self.high[self.hydro])
        low, high = self.low.copy(), self.high.copy()
        low[self.hydro] = high[self.hydro] = power[self.hydro]
        no_water = np.zeros(len(self.water))
        power, price = self.dispatch(State(power, np.full(len(self.hours), self.price_size), no_water), low, high)[:2]
        delivered = self.delivered(power)
        net_value = price * delivered - self.marginal(power, no_water, delivered)
        return State(power, price, self._water_values(power, net_value, self.hours))

    def start_at(self, power: Array) -> State | None:
        """Return a warm start at these outputs, with λ and γ fitted to the free units, or None if that fails.

        The multipliers are fitted again because a change of weights moves them far more than the outputs.
        """
        free, thermal = (self.low < power) & (power < self.high), self.system.thermal
        delivered = self.delivered(power)
        marginal = self.marginal(power, np.zeros(len(self.water)), delivered)
        price = (marginal * free)[thermal].sum(axis=0) / (delivered * free)[thermal].sum(axis=0)
        if not np.isfinite(price).all():
            return None
        return State(
            power, price, self._water_values(power, price * delivered - marginal, free[self.hydro] * self.hours)
        )

    def _water_values(self, power: Array, net_value: Array, hours: Array) -> Array:
        """Return the value of each plant's next MW divided by the water it takes, both summed over `hours`."""
        slope = (self.discharge_slope(power) * hours).sum(axis=1)
        return np.divide(
            (net_value[self.hydro] * hours).sum(axis=1), slope, out=self.gamma_size.copy(), where=slope > 0
        )

    def dispatch(self, state: State, low: Array, high: Array, penalty_factors: bool = True) -> State:
        """Return the closed-form dispatch at the state's γ, with the couplings linearised at its outputs."""
        power, price, gamma = state
        delivered = self.delivered(power) if penalty_factors else np.ones_like(power)
        curvature = np.maximum(self.curvature(power, price * penalty_factors, gamma), self.least_curvature)
        slope = self.marginal(power, gamma, delivered) - curvature * power
        share = np.maximum(delivered, _MIN_DELIVERED)
        target = self.shortfall(power) + np.einsum("it,it->t", share, power)
        return State(*closed_form.dispatch(curvature, slope, share, target, low, high), gamma)

    def water_residual(self, power: Array) -> float:
        return float((np.abs(self.excess_water(power)) / self.water_size).max(initial=0.0))

    def objective(self, power: Array) -> float:
        rate = polynomial(self.curves, power)
        for amplitude, growth in self.exponentials:
            rate[self.system.thermal] += exponential(amplitude, growth, power[self.system.thermal])
        if self.risky:
            rate += 0.5 * power * (self.risk_hessian @ power)
        lost = self.loss_weight and self.loss_weight * transmission_loss(self.system, power)
        return float((rate.sum(axis=0) + lost) @ self.hours)

    def dual_bound(self, state: State, gradient: Array) -> float | None:
        """Return a lower bound on the Lagrangian at the state's multipliers, or None if it is not convex.

        `gradient` is the Lagrangian's gradient per hour. A slightly negative eigenvalue is accepted, and the most that
        it could gain over the units' ranges is subtracted from the bound.
        """
        power, price, gamma = state
        movable = self.movable.any(axis=1)
        if any((amplitude < 0).any() for amplitude, _ in self.exponentials):
            return None
        # The Hessian is linear in λ, so the extreme prices cover every period.
        hessian = np.diag(2 * self.priced_curves(gamma)[0, :, 0]) + self.risk_hessian
        extremes = np.array([price.min(), price.max()])[:, None, None] + self.loss_weight
        matrices = (hessian + extremes * self.loss_hessian)[:, movable][:, :, movable]
        if not np.isfinite(matrices).all():
            return None
        curvatures = np.linalg.eigvalsh(matrices) if movable.any() else np.zeros(1)
        least, high, value, concavity = float(curvatures.min()), self.high, self.objective(power), 0.0
        if least <= 0:
            high = np.maximum(ranges.balanced_range(self.system, self.low, self.high).high, power)
        if least < -_ROUNDING * self.coupled * curvatures.max():
            concavity = -least / 2 * float((np.maximum(power - self.low, high - power) ** 2).sum(axis=0) @ self.hours)
            if not concavity <= _MAX_CONCAVITY * abs(value):
                return None
        decrease = max_decrease(
            gradient * self.hours, power, self.low, high, self.peak, max(least, 0.0) * self.hours.min()
        )
        slack = (price * self.shortfall(power)) @ self.hours + gamma @ self.excess_water(power)
        rounding = _ROUNDING * (np.abs(price) @ self.hours * self.peak + np.abs(gamma) @ self.water_size)
        return value + float(slack - rounding) - decrease - concavity

    def record(self, state: State, residual: float) -> dict[str, float]:
        """Return a row of the iteration history."""
        return {"objective": self.objective(state.power), "residual": residual}

    def outcome(self, state: State, history: list[dict[str, float]], failure: str | None) -> Outcome:
        """Return the outcome at this state, with its bound and prices if the optimality conditions hold.

        The first row of `history` is the starting point. `failure` says why the method stopped early, if it did.
        """
        state = state._replace(power=np.clip(state.power, self.low, self.high))
        schedule, iterations = Schedule(state.power), max(len(history) - 1, 0)
        outcome = Outcome(
            schedule, iterations=iterations, history=history, termination=Termination.FAILED, message=failure or ""
        )
        if not all(np.isfinite(part).all() for part in state):
            return replace(outcome, message=failure or "did not converge; use ipopt")
        power, price, gamma = state
        delivered = self.delivered(power)
        gradient = self.marginal(power, gamma, delivered) - price * delivered
        bound = self.dual_bound(state, gradient)
        if failure or bound is None:
            return replace(
                outcome, bound=bound, message=failure or "the problem is not convex at this point; use ipopt"
            )
        gradient /= self.price_size
        scaled = power / self.peak, self.low / self.peak, self.high / self.peak
        gain = np.abs(gradient) * np.minimum(distance_to_bound(gradient, *scaled), 1.0)
        if (gain > KKT_TOLERANCE * np.maximum(np.abs(price) / self.price_size, 1.0)).any():
            return replace(outcome, bound=bound, message="ended short of the optimality conditions")
        water = self.discharge_slope(power) * (self.gamma_size / self.price_size)[:, None]
        price_correction, gamma_correction = prices.one_sided(*scaled, gradient, delivered, water, self.hydro)
        values = (gamma + gamma_correction * self.gamma_size)[:, None] / self.system.volume_per_flow_hour
        return replace(
            outcome,
            stationary=True,
            termination=Termination.CONVERGED,
            bound=bound,
            slopes={
                "price": price + price_correction * self.price_size,
                "water_value": np.repeat(values, len(self.hours), axis=1),
            },
        )
