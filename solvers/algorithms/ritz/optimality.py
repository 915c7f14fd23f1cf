"""Newton's method with line search and backtracking on the optimality system: the paper's LSB method.

The paper leaves limits to future work, by way of the Kuhn-Tucker conditions. Here each limit has a slack and a force,
whose product is driven to zero.
"""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.line_search import longest_step, out_of_iterations
from hydrothermal.solvers.algorithms.ritz.functional import Functional, Trial
from hydrothermal.solvers.certificates.sensitivities import Polyhedra, held
from hydrothermal.solvers.control import Control

_TOLERANCE = 1e-10
_BACKTRACKS = 12


class Unknowns(NamedTuple):
    coefficients: Array
    multipliers: Array
    slacks: Array
    forces: Array

    def moved(self, step: "Unknowns", length: float) -> "Unknowns":
        return Unknowns(*(value + length * change for value, change in zip(self, step)))


class Solution(NamedTuple):
    trial: Trial
    unknowns: Unknowns
    history: list[dict[str, float]]
    failure: str | None


def _residuals(trial: Trial, unknowns: Unknowns, barrier: float) -> list[Array]:
    _, multipliers, slacks, forces = unknowns
    stationarity = trial.gradient + multipliers @ trial.equality_slopes - forces @ trial.inequality_slopes
    return [stationarity, trial.equalities, trial.inequalities - slacks, slacks * forces - barrier]


def _merit(residuals: list[Array]) -> float:
    return float(sum(part @ part for part in residuals)) / 2


def _plain_start(functional: Functional, trial: Trial) -> Unknowns:
    """λ at the thermal units' marginal cost, and the water multipliers small."""
    multipliers = np.full(len(trial.equalities), 1e-4)
    multipliers[: functional.system.periods] = functional.system.hours / functional.system.hours.mean()
    slacks = np.maximum(trial.inequalities, 0.1)
    return Unknowns(trial.coefficients, multipliers, slacks, 0.01 / slacks)


def _newton_step(trial: Trial, unknowns: Unknowns, residuals: list[Array]) -> Unknowns:
    _, multipliers, slacks, forces = unknowns
    stationarity, equalities, inequalities, products = residuals
    limits, count = trial.inequality_slopes, len(stationarity)
    hessian = trial.hessian(multipliers, forces) + (limits.T * (forces / slacks)) @ limits
    matrix = np.block([[hessian, trial.equality_slopes.T], [trial.equality_slopes, np.zeros((len(equalities),) * 2)]])
    matrix[np.diag_indices_from(matrix)] += np.r_[np.full(count, 1e-10), np.full(len(equalities), -1e-12)]
    right = np.r_[stationarity + ((products + forces * inequalities) / slacks) @ limits, equalities]
    step = np.linalg.solve(matrix, -right)
    widening = limits @ step[:count] + inequalities
    return Unknowns(step[:count], step[count:], widening, -(products + forces * widening) / slacks)


def solve(functional: Functional, control: Control, limit: int) -> Solution:
    trial = functional.at(np.zeros(functional.expansion.count))
    unknowns, history = _plain_start(functional, trial), []
    length, short_steps = 0.7, 0
    while True:
        residual = max(float(np.abs(part).max(initial=0.0)) for part in _residuals(trial, unknowns, 0.0))
        history.append({"objective": trial.objective, "residual": residual})
        stalled = "the line search stalled; the limits may not be met within this basis" if short_steps > 4 else None
        failure = control.stopped() or stalled or (out_of_iterations(limit) if len(history) > limit else None)
        if residual <= _TOLERANCE or failure:
            return Solution(trial, unknowns, history, None if residual <= _TOLERANCE else failure)
        mean = float(unknowns.slacks @ unknowns.forces) / max(len(unknowns.slacks), 1)
        barrier = max(mean * min(max(0.03, (1 - length) ** 2), 0.5), _TOLERANCE / 100)
        residuals = _residuals(trial, unknowns, barrier)
        try:
            step = _newton_step(trial, unknowns, residuals)
        except np.linalg.LinAlgError:
            return Solution(trial, unknowns, history, "the optimality system is singular")
        length = min(longest_step(unknowns.slacks, step.slacks), longest_step(unknowns.forces, step.forces))
        before = _merit(residuals)
        for _ in range(_BACKTRACKS):
            moved = unknowns.moved(step, length)
            trial = functional.at(moved.coefficients)
            after = _merit(_residuals(trial, moved, barrier))
            if after <= before * (1 - 2e-4 * length):
                break
            # The least of the parabola through the merit and its slope at the start, and the merit here.
            length *= float(np.clip(np.nan_to_num(before * length / (after - before + 2 * before * length)), 0.1, 0.5))
        unknowns, short_steps = moved, short_steps + 1 if length < 1e-3 else 0


def slopes(trial: Trial, multipliers: Array, forces: Array) -> dict[str, Array]:
    """Prices and water values. Where the binding limits and equalities are dependent, the one-sided ones."""
    binding, count = held(forces, trial.inequalities, 0.0, np.inf) == 1, len(multipliers)

    def figures(change: Array) -> Array:
        """Signed so that the least of each is wanted."""
        moved = forces.copy()
        moved[binding] += change[count:]
        price = trial.prices(multipliers + change[:count])[0]
        return np.r_[-price, trial.water_values(multipliers + change[:count], moved).ravel()]

    rows = np.r_[trial.equality_slopes, -trial.inequality_slopes[binding]]
    found, moves = figures(np.zeros(len(rows))), _dependencies(rows)
    if len(moves):
        effects = np.array([figures(move) - found for move in moves]).T
        effects[np.abs(effects) < 1e-9 * np.abs(np.c_[effects, found]).max(axis=1, keepdims=True)] = 0.0
        targets, limits = ([{k: v for k, v in enumerate(row) if v} for row in m] for m in (effects, moves.T[count:]))
        found += np.array(list(map(Polyhedra(limits, forces[binding]).least, targets)))
    periods = trial.functional.system.periods
    return {"price": 0.0 - found[:periods], "water_value": found[periods:].reshape(-1, periods)}


def _dependencies(rows: Array) -> Array:
    """Combinations of the rows that vanish, one per row."""
    combinations, sizes, _ = np.linalg.svd(rows)
    moves = combinations[:, np.count_nonzero(sizes > 1e-9 * sizes.max(initial=1.0)) :].T
    return np.where(np.abs(moves) > 1e-10, moves, 0.0)
