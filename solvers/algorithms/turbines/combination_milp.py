"""The MILP that chooses one combination of running turbines for each plant and period, at fixed heads.

A plant's flow and output are a convex combination of the chosen combination's operating points. The effect of volumes
and spill on the head enters the objective to first order, at the price of the plant's output. This follows Skjelbred,
Kong and Fosso, "Dynamic incorporation of nonlinearity into MILP formulation for short-term hydro scheduling", with a
curve for each combination in place of one for each turbine.
"""

from itertools import count

import numpy as np

from hydrothermal.models.families.turbines import SIGNS
from hydrothermal.solvers.algorithms.turbines import symmetry
from hydrothermal.solvers.algorithms.turbines.combinations import Combinations
from hydrothermal.solvers.algorithms.turbines.extension import Extension
from hydrothermal.solvers.algorithms.turbines.linear_model import add_slacks, discourage_spill, linear_model, penalty
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.backends import highs
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Point, Program


class CombinationMILP:
    def __init__(self, problem: TurbineProblem) -> None:
        self.problem, system = problem, problem.system
        self.plants = [Combinations(system, plant, problem.most_flow) for plant in system.turbines.of_plant]
        self._named = symmetry.named_in_rows(problem)
        self._weights: dict[int, tuple[int, ...]] = {}
        """By column of the last program: the plant, combination, loading and period of an operating point."""
        self._basis: tuple[dict[object, object], list[object]] = {}, []
        self.is_elastic = False
        """Whether flows and outputs may leave the operating points, at a penalty."""

    def program(self, x: Array, output_price: Array, volume_radius: Array | None = None) -> Program:
        """Return the MILP at the heads of `x`, with the volumes within a radius of those of `x` if one is given."""
        problem = self.problem
        extension, volume = linear_model(problem, problem.program, x), problem.values(x, problem.volume)
        flow, output, spill = (problem.values(x, columns) for columns in (problem.flow, problem.output, problem.spill))
        self._weights = {}
        by_head = output / np.maximum(problem.net_head(x), 1.0)
        for combinations in self.plants:
            plant = combinations.plant
            self._add_plant(extension, combinations, volume, spill[plant], penalty(problem.program, x))
            worth = output_price[plant] * by_head[problem.turbines.of_plant[plant]].sum(axis=0)
            for columns, slope in problem.head_slopes(x, plant)[1:]:
                extension.add_costs(columns, -worth * slope)
        self._add_headroom(extension, volume, flow, spill)
        if self._basis[1]:  # such small costs would slow the first LP, which has no warm start
            discourage_spill(problem, extension)
        if volume_radius is not None:
            extension.restrict(problem.volume, volume - volume_radius, volume + volume_radius)
        return extension.program()

    def solve_relaxation(self, program: Program, control: Control) -> tuple[highs.Relaxation, Point]:
        """Solve the LP of the last program, warm-started from the previous one's basis.

        The operating points differ from one program to the next, so the columns are matched by what they stand for.
        """
        relaxation, others, (columns, rows) = highs.Relaxation(program), count(), self._basis
        keys = [self._weights.get(column) or next(others) for column in range(len(program.low))]
        if len(rows) == len(program.rows):
            relaxation.warm_start([columns.get(key) for key in keys], rows)
        if (point := relaxation.solve(program, control)).converged:
            statuses, rows = relaxation.basis()
            self._basis = dict(zip(keys, statuses)), rows
        return relaxation, point

    def _add_plant(
        self, extension: Extension, combinations: Combinations, volume: Array, spill: Array, slack_cost: float
    ) -> None:
        problem, periods = self.problem, self.problem.system.periods
        points, zeros = combinations.operating_points(volume, spill), np.zeros(periods)
        weights = extension.add_columns(np.zeros(len(points.period)), 1.0)
        numbers = np.c_[0 * weights + combinations.plant, points.combination, points.loading, points.period]
        self._weights |= zip(weights.tolist(), map(tuple, numbers.tolist()))
        counts = combinations.counts[points.combination]
        extension.add_terms(extension.add_rows(-np.inf, zeros + 1)[points.period], weights, 1.0)
        ordered = [symmetry.are_interchangeable(problem, group) for group in combinations.types]
        for kind, group in enumerate(combinations.types):
            for columns, values in ((problem.flow, points.flow), (problem.output, points.output)):
                rows = extension.add_rows(zeros, zeros, problem.size(columns[group[0]]))
                extension.add_terms(rows, columns[group], 1.0)
                extension.add_terms(rows[points.period], weights, -values[:, kind])
                if self.is_elastic:
                    add_slacks(extension, rows, problem.size(columns[group[0]]), slack_cost)
            # Where the turbines start in one order, their binaries decide the combination.
            for place, members in enumerate(group[:, None] if ordered[kind] else [group]):
                rows = extension.add_rows(zeros, zeros)
                extension.add_terms(rows, problem.on[members], 1.0)
                running = counts[:, kind] > place if ordered[kind] else counts[:, kind]
                extension.add_terms(rows[points.period], weights, -1.0 * running)
            if not ordered[kind]:
                binaries = extension.add_columns(np.zeros((len(group), periods)), 1.0, integer=True)
                rows = extension.add_rows(0 * binaries, 0.0)
                extension.add_terms(rows, binaries, 1.0)
                running = counts[:, kind] > np.arange(len(group))[:, None]
                extension.add_terms(rows[:, points.period], weights, -1.0 * running)

    def _add_headroom(self, extension: Extension, volume: Array, flow: Array, spill: Array) -> None:
        problem, turbines = self.problem, self.problem.turbines
        for direction, sign in SIGNS.items():
            if (holds := problem.headroom[direction] >= 0).any():
                limit = (turbines.q_max if sign > 0 else turbines.q_min)[:, 0]
                reached = turbines.output_at(problem.system.levels, volume, flow, spill, limit)
                holds &= np.isfinite(reached)
                rows = extension.add_rows(-np.inf, np.zeros(holds.sum()), problem.size(problem.output[holds]))
                extension.add_terms(rows, problem.headroom[direction][holds], 1.0)
                extension.add_terms(rows, problem.output[holds], sign)
                extension.add_terms(rows, problem.on[holds], -sign * reached[holds])

    def shared_out(self, solution: Array) -> Array:
        """Return the model's part of a solution, with each type's flow shared among its running turbines.

        The MILP decides only each type's total. It is shared equally, unless the turbines' own outputs matter.
        """
        problem, x = self.problem, solution[: len(self.problem.program.low)].copy()
        flow, output, on = (problem.values(x, columns) for columns in (problem.flow, problem.output, problem.on))
        for group in (group for combinations in self.plants for group in combinations.types):
            by_output = self._named[group].any() & (output[group].sum(axis=0) > 0)
            shares = np.where(by_output, output[group], on[group]).clip(min=0.0)
            shares = shares / np.maximum(shares.sum(axis=0), np.finfo(float).tiny)
            for columns, values in ((problem.flow[group], flow[group]), (problem.output[group], output[group])):
                x[columns] = problem.translation.scaled(shares * values.sum(axis=0), columns)
        return np.clip(x, problem.program.low, problem.program.high)
