"""The optimality conditions linearised at a state, and reduced to one small system in the water values.

In each period, with K the inverse Hessian of the free units, u the factor on λ in their coordination equations, w the
share of their output that is delivered, and G the slopes of the discharge curves:

    dP = K·(u·dλ − G·dγ − g)        w·dP = shortfall

Eliminating dP and dλ period by period leaves the exact Jacobian of the water used with respect to γ.
"""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State

_BATCH_MAX_UNITS, _BATCH_MIN_PERIODS = 8, 100
"""On many small matrices LAPACK's cost per call outweighs the arithmetic, so they are inverted together in NumPy."""
_REGULARISATION = 1e-12
"""This share of the diagonal makes a singular Jacobian invertible, and is too small to slow convergence."""
_TINY = 1e-200
"""Keeps the diagonal positive for a plant with neither a response nor an excess."""


def _inverses(matrices: Array) -> Array:
    """Return the inverses of (period, n, n) matrices, shaped (n, n, period)."""
    periods, count, _ = matrices.shape
    if count > _BATCH_MAX_UNITS or periods < _BATCH_MIN_PERIODS:
        return np.linalg.inv(matrices).transpose(1, 2, 0)
    inverse = matrices.transpose(1, 2, 0).copy()
    for k in range(count):
        pivot, column = 1 / inverse[k, k], inverse[:, k].copy()
        inverse[:, k], inverse[k, k], column[k] = 0.0, 1.0, 0.0
        inverse[k] *= pivot
        inverse -= column[:, None] * inverse[k]
    return inverse


class Linearised:
    """The Newton system at one state.

    `barrier` is added to the Hessian's diagonal. Without `penalty_factors`, u is 1 as in Vasudevan's paper.
    """

    def __init__(
        self, problem: FixedHead, state: State, free: Array, barrier: Array | float = 0.0, penalty_factors: bool = True
    ) -> None:
        self.problem, self._free = problem, free
        hydro, hours = problem.hydro, problem.hours
        # A negative price would make the losses concave. The step then treats them as flat, and stays a descent.
        price = np.maximum(state.price * penalty_factors, -problem.loss_weight)
        diagonal = np.maximum(problem.curvature(state.power, price, state.gamma) + barrier, problem.least_curvature)
        self._slopes = slopes = problem.discharge_slope(state.power) * free[hydro]
        if problem.coupled:
            matrices = problem.hessian(diagonal, price)
            if not free.all():
                matrices *= (free.T[:, :, None] & free.T[:, None, :]) | np.eye(len(free), dtype=bool)
            self._inverse = _inverses(matrices)
            direct = np.einsum("ijt,it,jt->ij", self._inverse[hydro, hydro], slopes * hours, slopes)
        else:
            self._inverse = 1 / diagonal
            direct = np.diag((self._inverse[hydro] * slopes**2) @ hours)
        self._by_balance = self._solve(delivered := problem.delivered(state.power))
        self._by_price = self._by_balance if penalty_factors else self._solve(np.ones_like(delivered))
        response = np.einsum("it,it->t", delivered, self._by_price)
        self._price_per_mw = np.divide(1.0, response, out=np.zeros_like(response), where=response > 0)
        through_price = (slopes * self._by_price[hydro] * (hours * self._price_per_mw)) @ (
            slopes * self._by_balance[hydro]
        ).T
        self.jacobian: Array = direct - through_price
        """The fall of each plant's water use per unit rise of each γ."""

    def _solve(self, vector: Array) -> Array:
        vector = vector * self._free
        return np.einsum("ijt,jt->it", self._inverse, vector) if self.problem.coupled else self._inverse * vector

    def _periods(self, gradient: Array, shortfall: Array) -> tuple[Array, Array]:
        price = (shortfall + np.einsum("it,it->t", self._by_balance, gradient)) * self._price_per_mw
        return self._by_price * price - self._solve(gradient), price

    def step(self, gradient: Array, shortfall: Array, excess: Array, max_step: Array) -> State:
        """Return the Newton step, shortened so that no γ moves by more than its `max_step`."""
        problem = self.problem
        power, price = self._periods(gradient, shortfall)
        if not len(excess):
            return State(power, price, excess)
        gamma = water_step(self.jacobian, excess + (self._slopes * power[problem.hydro]) @ problem.hours, max_step)
        shifted = gradient.copy()
        shifted[problem.hydro] += self._slopes * gamma[:, None]
        return State(*self._periods(shifted, shortfall), gamma)


def water_step(jacobian: Array, excess: Array, max_step: Array) -> Array:
    """Return the change of γ that cancels the excess. A plant that stays at its limits moves by `max_step`."""
    diagonal = jacobian.diagonal()
    regularisation = np.maximum(np.abs(excess) / max_step - diagonal, _REGULARISATION * np.abs(diagonal)) + _TINY
    step = np.linalg.solve(jacobian + np.diag(regularisation), excess)
    return step / max(1.0, float((np.abs(step) / max_step).max()))
