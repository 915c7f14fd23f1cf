"""Newton's method with line search and backtracking on the optimality system: the paper's LSB method.

The paper leaves limits to future work, by way of the Kuhn-Tucker conditions. Here a primal-dual interior-point method
handles them: each limit has a slack and a dual, whose product is driven to zero.
"""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.line_search import SHORT_STEP, longest_step, out_of_iterations
from hydrothermal.solvers.algorithms.ritz.functional import Functional, Iterate
from hydrothermal.solvers.certificates.sensitivities import Polyhedra, active_bounds
from hydrothermal.solvers.control import Control

_TOLERANCE = 1e-10
"""The scaled KKT residual at convergence. It is well below the verifier's tolerance and the default gap."""
_MAX_BACKTRACKS = 12
"""Each backtrack at least halves the step, so this many take it below `SHORT_STEP`."""
_MAX_SHORT_STEPS = 4
"""More short steps in a row end the solve. A higher limit delays the move to a larger basis."""
_ARMIJO = 2e-4
"""The usual Armijo constant of 1e-4, doubled because the merit's slope along a Newton step is −2 × merit."""
_START_MULTIPLIER = 1e-4
"""The water multipliers start small but positive, so that the priced discharge curves are convex."""
_PRIMAL_REGULARISATION = 1e-10
"""Keeps the KKT matrix invertible where the objective is linear. A larger value slows convergence."""
_DUAL_REGULARISATION = 1e-12
"""Keeps the KKT matrix invertible where equalities are dependent. A larger value slows convergence."""
_RANK_TOLERANCE = 1e-9
"""A singular value or a sensitivity below this share of the largest is treated as rounding noise."""
_ZERO = 1e-10
"""An entry of a unit null vector below this is treated as rounding noise."""


class Unknowns(NamedTuple):
    coefficients: Array
    multipliers: Array
    slacks: Array
    limit_duals: Array

    def moved(self, step: "Unknowns", length: float) -> "Unknowns":
        return Unknowns(*(value + length * change for value, change in zip(self, step)))


class Solution(NamedTuple):
    iterate: Iterate
    unknowns: Unknowns
    history: list[dict[str, float]]
    failure: str | None


def _residuals(iterate: Iterate, unknowns: Unknowns, barrier: float) -> list[Array]:
    _, multipliers, slacks, limit_duals = unknowns
    stationarity = iterate.gradient + multipliers @ iterate.equality_slopes - limit_duals @ iterate.inequality_slopes
    return [stationarity, iterate.equalities, iterate.inequalities - slacks, slacks * limit_duals - barrier]


def _merit(residuals: list[Array]) -> float:
    return float(sum(part @ part for part in residuals)) / 2


def _starting_point(functional: Functional, iterate: Iterate) -> Unknowns:
    """Start λ at the thermal units' marginal cost, with small water multipliers."""
    multipliers = np.full(len(iterate.equalities), _START_MULTIPLIER)
    multipliers[: functional.system.periods] = functional.system.hours / functional.system.hours.mean()
    slacks = np.maximum(iterate.inequalities, 0.1)
    return Unknowns(iterate.coefficients, multipliers, slacks, 0.01 / slacks)


def _newton_step(iterate: Iterate, unknowns: Unknowns, residuals: list[Array]) -> Unknowns:
    _, multipliers, slacks, limit_duals = unknowns
    stationarity, equalities, inequalities, complementarity = residuals
    limits, count = iterate.inequality_slopes, len(stationarity)
    hessian = iterate.hessian(multipliers, limit_duals) + (limits.T * (limit_duals / slacks)) @ limits
    matrix = np.block(
        [[hessian, iterate.equality_slopes.T], [iterate.equality_slopes, np.zeros((len(equalities),) * 2)]]
    )
    matrix[np.diag_indices_from(matrix)] += np.r_[
        np.full(count, _PRIMAL_REGULARISATION), np.full(len(equalities), -_DUAL_REGULARISATION)
    ]
    rhs = np.r_[stationarity + ((complementarity + limit_duals * inequalities) / slacks) @ limits, equalities]
    step = np.linalg.solve(matrix, -rhs)
    slack_step = limits @ step[:count] + inequalities
    return Unknowns(step[:count], step[count:], slack_step, -(complementarity + limit_duals * slack_step) / slacks)


def solve(functional: Functional, control: Control, limit: int) -> Solution:
    iterate = functional.at(np.zeros(functional.expansion.count))
    unknowns, history = _starting_point(functional, iterate), []
    length, short_steps = 0.7, 0
    while True:
        residual = max(float(np.abs(part).max(initial=0.0)) for part in _residuals(iterate, unknowns, 0.0))
        history.append({"objective": iterate.objective, "residual": residual})
        stalled = (
            "the line search stalled; the limits may not be met within this basis"
            if short_steps > _MAX_SHORT_STEPS
            else None
        )
        failure = control.stopped() or stalled or (out_of_iterations(limit) if len(history) > limit else None)
        if residual <= _TOLERANCE or failure:
            return Solution(iterate, unknowns, history, None if residual <= _TOLERANCE else failure)
        mean = float(unknowns.slacks @ unknowns.limit_duals) / max(len(unknowns.slacks), 1)
        barrier = max(mean * min(max(0.03, (1 - length) ** 2), 0.5), _TOLERANCE / 100)
        residuals = _residuals(iterate, unknowns, barrier)
        try:
            step = _newton_step(iterate, unknowns, residuals)
        except np.linalg.LinAlgError:
            return Solution(iterate, unknowns, history, "the optimality system is singular")
        length = min(longest_step(unknowns.slacks, step.slacks), longest_step(unknowns.limit_duals, step.limit_duals))
        before = _merit(residuals)
        for _ in range(_MAX_BACKTRACKS):
            moved = unknowns.moved(step, length)
            iterate = functional.at(moved.coefficients)
            after = _merit(_residuals(iterate, moved, barrier))
            if after <= before * (1 - _ARMIJO * length):
                break
            # The minimum of the parabola through the merit and its slope at the start, and the merit here.
            length *= float(np.clip(np.nan_to_num(before * length / (after - before + 2 * before * length)), 0.1, 0.5))
        unknowns, short_steps = moved, short_steps + 1 if length < SHORT_STEP else 0


def slopes(iterate: Iterate, multipliers: Array, limit_duals: Array) -> dict[str, Array]:
    """Return prices and water values, which are one-sided where the active constraints are dependent."""
    binding, count = active_bounds(limit_duals, iterate.inequalities, 0.0, np.inf) == 1, len(multipliers)

    def figures(change: Array) -> Array:
        """Return them at changed multipliers, signed so that each one-sided value is a minimum."""
        moved = limit_duals.copy()
        moved[binding] += change[count:]
        price = iterate.prices(multipliers + change[:count])[0]
        return np.r_[-price, iterate.water_values(multipliers + change[:count], moved).ravel()]

    rows = np.r_[iterate.equality_slopes, -iterate.inequality_slopes[binding]]
    found, moves = figures(np.zeros(len(rows))), _dependencies(rows)
    if len(moves):
        effects = np.array([figures(move) - found for move in moves]).T
        effects[np.abs(effects) < _RANK_TOLERANCE * np.abs(np.c_[effects, found]).max(axis=1, keepdims=True)] = 0.0
        targets, limits = ([{k: v for k, v in enumerate(row) if v} for row in m] for m in (effects, moves.T[count:]))
        found += np.array(list(map(Polyhedra(limits, limit_duals[binding]).least, targets)))
    periods = iterate.functional.system.periods
    return {"price": 0.0 - found[:periods], "water_value": found[periods:].reshape(-1, periods)}


def _dependencies(rows: Array) -> Array:
    """Return a basis of the left null space: each row is a combination of `rows` that vanishes."""
    combinations, sizes, _ = np.linalg.svd(rows)
    moves = combinations[:, np.count_nonzero(sizes > _RANK_TOLERANCE * sizes.max(initial=1.0)) :].T
    return np.where(np.abs(moves) > _ZERO, moves, 0.0)
