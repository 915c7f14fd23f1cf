"""The outputs that solve the coordination equations at a given λ and γ, whether or not they meet the demand."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.fixed_head.problem import FixedHead, State

_SWEEPS = 500
_ELIMINATIONS = 12


def _equations(problem: FixedHead, state: State) -> tuple[Array, Array]:
    """The diagonal and the right-hand side of H·P = r."""
    power, price, gamma = state
    diagonal = np.maximum(problem.curvature(power, price, gamma), problem.least_curvature)
    idle = np.zeros((len(power), 1))
    delivered = problem.delivered(idle)
    return diagonal, price * delivered - problem.marginal(idle, gamma, delivered)


def gauss_seidel(problem: FixedHead, state: State) -> Array:
    """Solve each unit's equation in turn with the others' latest outputs, until none moves."""
    diagonal, right = _equations(problem, state)
    if not problem.coupled:
        return np.clip(right / diagonal, problem.low, problem.high)
    risk, loss = (matrix - np.diag(matrix.diagonal()) for matrix in problem.couplings)
    power, loss_price = state.power.copy(), state.price + problem.loss_weight
    for _ in range(_SWEEPS):
        before = power.copy()
        for i in np.flatnonzero(problem.movable.any(axis=1)):
            others = loss_price * (loss[i] @ power) + (risk[i] @ power if problem.risky else 0.0)
            power[i] = np.minimum(np.maximum((right[i] - others) / diagonal[i], problem.low[i]), problem.high[i])
        if not np.abs(power - before).max() > 1e-13 * problem.peak:
            break
    return power


def gauss_elimination(problem: FixedHead, state: State) -> Array:
    """Solve the equations of the units within their limits together, until that set of units stays the same."""
    if not problem.coupled:
        return gauss_seidel(problem, state)
    diagonal, right = _equations(problem, state)
    hessian, identity = problem.hessian(diagonal, state.price), np.eye(len(diagonal))
    power, sides = state.power, None
    for _ in range(_ELIMINATIONS):
        wanted = power + (right - np.einsum("tij,jt->it", hessian, power)) / diagonal
        held = np.clip(wanted, problem.low, problem.high)
        if sides is not None and np.array_equal(sides, np.sign(held - wanted)):
            return np.clip(power, problem.low, problem.high)
        sides = np.sign(held - wanted)
        matrices = np.where((sides != 0).T[:, :, None], identity, hessian)
        try:
            power = np.linalg.solve(matrices, np.where(sides != 0, held, right).T[..., None])[..., 0].T
        except np.linalg.LinAlgError:
            break
    return gauss_seidel(problem, state)
