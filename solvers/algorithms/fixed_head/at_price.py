"""The outputs that solve the coordination equations at a given λ and γ, whether or not they meet the demand."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State

_MAX_SWEEPS = 500
"""Gauss-Seidel converges slowly only under strong coupling. This limit bounds the time that it then takes."""
_MAX_ACTIVE_SET_ITERATIONS = 12
"""An active set that still changes after this many solves may be cycling, so Gauss-Seidel takes over."""
_SWEEP_TOLERANCE = 1e-13
"""The change of output, relative to the peak, that ends the sweeps. It must be below the tolerance of the λ loop."""


def _equations(problem: FixedHead, state: State) -> tuple[Array, Array]:
    """Return the diagonal of H and the right-hand side r of the coordination equations H·P = r."""
    power, price, gamma = state
    diagonal = np.maximum(problem.curvature(power, price, gamma), problem.least_curvature)
    zero_output = np.zeros((len(power), 1))
    delivered = problem.delivered(zero_output)
    return diagonal, price * delivered - problem.marginal(zero_output, gamma, delivered)


def gauss_seidel(problem: FixedHead, state: State) -> Array:
    """Solve each unit's equation in turn with the others' latest outputs, until none moves."""
    diagonal, rhs = _equations(problem, state)
    if not problem.coupled:
        return np.clip(rhs / diagonal, problem.low, problem.high)
    risk, loss = (matrix - np.diag(matrix.diagonal()) for matrix in problem.couplings)
    power, loss_price = state.power.copy(), state.price + problem.loss_weight
    for _ in range(_MAX_SWEEPS):
        before = power.copy()
        for i in np.flatnonzero(problem.movable.any(axis=1)):
            others = loss_price * (loss[i] @ power) + (risk[i] @ power if problem.risky else 0.0)
            power[i] = np.minimum(np.maximum((rhs[i] - others) / diagonal[i], problem.low[i]), problem.high[i])
        if not np.abs(power - before).max() > _SWEEP_TOLERANCE * problem.peak:
            break
    return power


def gauss_elimination(problem: FixedHead, state: State) -> Array:
    """Solve the equations of the free units together, and repeat until the active set stays the same."""
    if not problem.coupled:
        return gauss_seidel(problem, state)
    diagonal, rhs = _equations(problem, state)
    hessian, identity = problem.hessian(diagonal, state.price), np.eye(len(diagonal))
    power, sides = state.power, None
    for _ in range(_MAX_ACTIVE_SET_ITERATIONS):
        unconstrained = power + (rhs - np.einsum("tij,jt->it", hessian, power)) / diagonal
        clipped = np.clip(unconstrained, problem.low, problem.high)
        if sides is not None and np.array_equal(sides, np.sign(clipped - unconstrained)):
            return np.clip(power, problem.low, problem.high)
        sides = np.sign(clipped - unconstrained)
        matrices = np.where((sides != 0).T[:, :, None], identity, hessian)
        try:
            power = np.linalg.solve(matrices, np.where(sides != 0, clipped, rhs).T[..., None])[..., 0].T
        except np.linalg.LinAlgError:
            break
    return gauss_seidel(problem, state)
