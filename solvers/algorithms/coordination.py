"""The coordination equations: the derivatives of a period's Lagrangian in the outputs.

Per hour of a period, the Lagrangian is the weighted objective + Σ γ·discharge + λ·(demand + loss − Σ P). λ is the price
per MWh, and γ the value of one unit of flow for an hour at each fixed-head plant.
"""

import numpy as np

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.system import System
from hydrothermal.models.system.losses import transmission_loss
from hydrothermal.models.system.objectives import exponential

_PENALTY_COST_RATIO = 1e4
"""A unit that is this many times as expensive as the cheapest is taken to model a penalty, such as load shedding."""


class Coordination:
    """A system's weighted objective as one curve per unit, plus the terms that couple units."""

    def __init__(self, system: System) -> None:
        self.system, weights = system, system.weights
        self.hours, self.low, self.high, self.hydro = system.hours, system.p_min, system.p_max, system.hydro
        self.discharge = system.fixed_head.discharge_curve
        self.water: Array = system.fixed_head.water / system.volume_per_flow_hour
        """The water of each fixed-head plant, in units of flow × hours."""
        self.peak = system.scale.peak
        count = len(system.names)
        self.curves: Array = np.zeros((3, count, 1))
        for name in weights.keys() & system.objectives.curves.keys():
            self.curves[:, system.thermal] += weights[name] * system.objectives.curves[name]
        self.exponentials = [
            (weights[name] * amplitude, rate)
            for name, (amplitude, rate) in system.objectives.exponentials.items()
            if name in weights
        ]
        self.loss_weight = weights.get("loss", 0.0)
        self.lossy = system.losses.B is not None
        self.loss_hessian: Array = (
            np.zeros((count, count)) if system.losses.B is None else system.losses.B + system.losses.B.T
        )
        risk = system.objectives.risk if "risk" in weights else None
        self.risk_hessian: Array = np.zeros((count, count)) if risk is None else 2 * weights["risk"] * risk
        self.risky = risk is not None
        self.coupled = any(np.count_nonzero(m) > np.count_nonzero(m.diagonal()) for m in self.couplings)

    @property
    def couplings(self) -> tuple[Array, Array]:
        return self.risk_hessian, self.loss_hessian

    def priced_curves(self, gamma: Array) -> Array:
        """Return the units' curves, with each fixed-head plant's discharge priced at γ as though it were fuel."""
        curves = self.curves.copy()
        curves[:, self.hydro] = self.discharge * gamma[:, None]
        return curves

    def delivered(self, power: Array) -> Array:
        """Return the share of each unit's next MW that reaches the demand: the inverse of its penalty factor."""
        if not self.lossy:
            return np.ones_like(power)
        return (1 - self.system.losses.B0[:, None]) - self.loss_hessian @ power

    def marginal(self, power: Array, gamma: Array, delivered: Array) -> Array:
        """Return each unit's marginal objective, water included. At an optimum a free unit's is λ × `delivered`."""
        quadratic, linear, _ = self.priced_curves(gamma)
        slope = 2 * quadratic * power + linear
        for amplitude, rate in self.exponentials:
            slope[self.system.thermal] += rate * exponential(amplitude, rate, power[self.system.thermal])
        if self.risky:
            slope += self.risk_hessian @ power
        if self.loss_weight:
            slope += self.loss_weight * (1 - delivered)
        return slope

    def typical_price(self, power: Array) -> float:
        """Return the largest marginal objective at these outputs, leaving out units that model a penalty."""
        marginal = np.abs(self.marginal(power, np.zeros(len(self.water)), self.delivered(power)))
        thermal = marginal[self.system.thermal]
        return (
            float(marginal[marginal <= _PENALTY_COST_RATIO * thermal[thermal > 0].min(initial=np.inf)].max(initial=0.0))
            or 1.0
        )

    def curvature(self, power: Array, price: Array, gamma: Array) -> Array:
        """Return the diagonal of each period's Hessian."""
        diagonal = 2 * self.priced_curves(gamma)[0] + self.risk_hessian.diagonal()[:, None]
        diagonal = diagonal + self.loss_hessian.diagonal()[:, None] * (price + self.loss_weight)
        for amplitude, rate in self.exponentials:
            diagonal[self.system.thermal] += rate**2 * exponential(amplitude, rate, power[self.system.thermal])
        return diagonal

    def hessian(self, diagonal: Array, price: Array) -> Array:
        """Return each period's Hessian with this diagonal, shaped (period, unit, unit)."""
        matrices = self.risk_hessian + (price + self.loss_weight)[:, None, None] * self.loss_hessian
        units = np.arange(len(diagonal))
        matrices[:, units, units] = diagonal.T
        return matrices

    def shortfall(self, power: Array) -> Array:
        """Return the residual of each period's power balance: demand plus loss, less output."""
        return self.system.demand + transmission_loss(self.system, power) - power.sum(axis=0)

    def excess_water(self, power: Array) -> Array:
        return polynomial(self.discharge, power[self.hydro]) @ self.hours - self.water

    def discharge_slope(self, power: Array) -> Array:
        return 2 * self.discharge[0] * power[self.hydro] + self.discharge[1]
