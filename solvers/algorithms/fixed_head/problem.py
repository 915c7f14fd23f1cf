"""What the fixed-head methods share: the cases they accept, their start, their proof and their outcome."""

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
from hydrothermal.solvers.certificates.duality import possible_fall
from hydrothermal.solvers.certificates.sensitivities import STATIONARY, room
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.results.outcome import Outcome


class State(NamedTuple):
    """Outputs by unit and period, λ by period, and γ by fixed-head plant."""

    power: Array
    price: Array
    gamma: Array


def without_thermal(system: System) -> str | None:
    return None if system.case.thermal else "needs a thermal unit to set the price; the case has none"


def without_curvature(system: System) -> str | None:
    """Why a method that divides by each unit's curvature cannot take the case."""
    curvature = Coordination(system).curvature(
        system.p_min, np.ones(system.periods), np.ones(len(system.fixed_head.water))
    )
    flat = np.flatnonzero(((curvature <= 0) & (system.p_min < system.p_max)).any(axis=1))
    reasons = (f"needs a positive square term for each unit; {system.names[i]} has none" for i in flat)
    return without_thermal(system) or next(reasons, None)


class FixedHead(Coordination):
    """The coordination equations with a start, and the sizes against which a method judges its residuals."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.movable: Array = self.low < self.high
        level = np.clip(self.peak / len(self.low), self.low[:, :1], self.high[:, :1])
        self.price_size = self.usual_price(level)
        self.least_curvature = 1e-8 * self.price_size / self.peak
        slopes = np.abs(self.discharge_slope(level)[:, 0])
        self.gamma_size: Array = self.price_size / np.where(slopes > 0, slopes, 1.0)
        self.water_size: Array = np.maximum(np.abs(self.water), 1e-3 * slopes * self.peak * self.hours.sum()) + 1e-300
        self.demand_size: Array = floored(system.demand, self.peak)

    def start(self) -> State:
        """Each plant at the steady output that uses its water, and γ from the mean price of the rest."""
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
        worth = price * delivered - self.marginal(power, no_water, delivered)
        return State(power, price, self._water_values(power, worth, self.hours))

    def start_at(self, power: Array) -> State | None:
        """These outputs, with the λ and γ that fit their free units best. Weights move those far more than outputs."""
        free, thermal = (self.low < power) & (power < self.high), self.system.thermal
        delivered = self.delivered(power)
        marginal = self.marginal(power, np.zeros(len(self.water)), delivered)
        price = (marginal * free)[thermal].sum(axis=0) / (delivered * free)[thermal].sum(axis=0)
        if not np.isfinite(price).all():
            return None
        return State(
            power, price, self._water_values(power, price * delivered - marginal, free[self.hydro] * self.hours)
        )

    def _water_values(self, power: Array, worth: Array, hours: Array) -> Array:
        """The worth of each plant's next MW over the water that it takes, both summed over these hours."""
        slope = (self.discharge_slope(power) * hours).sum(axis=1)
        return np.divide((worth[self.hydro] * hours).sum(axis=1), slope, out=self.gamma_size.copy(), where=slope > 0)

    def dispatch(self, state: State, low: Array, high: Array, penalty_factors: bool = True) -> State:
        """The closed-form dispatch at the state's γ, with the losses and other couplings taken at its outputs."""
        power, price, gamma = state
        delivered = self.delivered(power) if penalty_factors else np.ones_like(power)
        curvature = np.maximum(self.curvature(power, price * penalty_factors, gamma), self.least_curvature)
        slope = self.marginal(power, gamma, delivered) - curvature * power
        share = np.maximum(delivered, 1e-3)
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

    def dual_bound(self, state: State, force: Array) -> float | None:
        """The least value of the Lagrangian at the state's multipliers, if it is convex: a bound on the optimum.

        `force` is its slope per hour. A trace of concavity is let through, and charged over the units' whole ranges.
        """
        power, price, gamma = state
        movable = self.movable.any(axis=1)
        if any((amplitude < 0).any() for amplitude, _ in self.exponentials):
            return None
        # The Hessian is linear in λ, so the extreme prices settle every period.
        hessian = np.diag(2 * self.priced_curves(gamma)[0, :, 0]) + self.risk_hessian
        extremes = np.array([price.min(), price.max()])[:, None, None] + self.loss_weight
        matrices = (hessian + extremes * self.loss_hessian)[:, movable][:, :, movable]
        if not np.isfinite(matrices).all():
            return None
        curvatures = np.linalg.eigvalsh(matrices) if movable.any() else np.zeros(1)
        least, high, value, concavity = float(curvatures.min()), self.high, self.objective(power), 0.0
        if least <= 0:
            high = np.maximum(ranges.balanced_range(self.system, self.low, self.high).high, power)
        if least < -1e-15 * self.coupled * curvatures.max():
            concavity = -least / 2 * float((np.maximum(power - self.low, high - power) ** 2).sum(axis=0) @ self.hours)
            if not concavity <= 1e-7 * abs(value):
                return None
        fall = possible_fall(force * self.hours, power, self.low, high, self.peak, max(least, 0.0) * self.hours.min())
        slack = (price * self.shortfall(power)) @ self.hours + gamma @ self.excess_water(power)
        rounding = 1e-15 * (np.abs(price) @ self.hours * self.peak + np.abs(gamma) @ self.water_size)
        return value + float(slack - rounding) - fall - concavity

    def record(self, state: State, residual: float) -> dict[str, float]:
        """A row of an iteration history."""
        return {"objective": self.objective(state.power), "residual": residual}

    def outcome(self, state: State, history: list[dict[str, float]], failure: str | None) -> Outcome:
        """The history's first row is the start. `failure` says why the method stopped short, if it did."""
        state = state._replace(power=np.clip(state.power, self.low, self.high))
        schedule, iterations = Schedule(state.power), max(len(history) - 1, 0)
        outcome = Outcome(
            schedule, iterations=iterations, history=history, termination=Termination.FAILED, message=failure or ""
        )
        if not all(np.isfinite(part).all() for part in state):
            return replace(outcome, message=failure or "did not converge; use ipopt")
        power, price, gamma = state
        delivered = self.delivered(power)
        force = self.marginal(power, gamma, delivered) - price * delivered
        bound = self.dual_bound(state, force)
        if failure or bound is None:
            return replace(
                outcome, bound=bound, message=failure or "the problem is not convex at this point; use ipopt"
            )
        force /= self.price_size
        scaled = power / self.peak, self.low / self.peak, self.high / self.peak
        gain = np.abs(force) * np.minimum(room(force, *scaled), 1.0)
        if (gain > STATIONARY * np.maximum(np.abs(price) / self.price_size, 1.0)).any():
            return replace(outcome, bound=bound, message="ended short of the optimality conditions")
        water = self.discharge_slope(power) * (self.gamma_size / self.price_size)[:, None]
        more, less = prices.one_sided(*scaled, force, delivered, water, self.hydro)
        values = (gamma + less * self.gamma_size)[:, None] / self.system.volume_per_flow_hour
        return replace(
            outcome,
            stationary=True,
            termination=Termination.CONVERGED,
            bound=bound,
            slopes={"price": price + more * self.price_size, "water_value": np.repeat(values, len(self.hours), axis=1)},
        )
