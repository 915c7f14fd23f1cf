"""A relaxation of a case with turbines: its rows without the physics, envelopes by period, and Lagrangian cuts.

A cut says that a plant earns no more at some prices than `volume_dp` finds. It is valid whatever the prices are. With
the prices of a good solution, the relaxation is as tight as a Lagrangian decomposition by reservoir.
"""

import numpy as np

from hydrothermal.solvers.algorithms.turbines import volume_dp
from hydrothermal.solvers.algorithms.turbines.extension import Extension
from hydrothermal.solvers.algorithms.turbines.plant_relaxation import PlantPrices, PlantRelaxation
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem, without_rows
from hydrothermal.solvers.algorithms.turbines.symmetry import add_sorted_status
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Program

Terms = list[tuple[Array, Array]]
"""Columns and their coefficients."""

_ENVELOPE_SLOPES = np.array([0.0, 0.5, 0.7, 0.8, 0.87, 0.93, 0.97])
"""Of the rows that bound a plant's output in one period, as shares of its best output per flow."""
_SPILL_SHARE = 0.5
"""Of what a unit of spill loses, this share is charged in the reservoir where it arrives. Otherwise that reservoir
could take any spill from above for free."""
_CUT_MARGIN = 1e-9
"""The share of a cut's terms by which it is widened for rounding."""


class Relaxation:
    """`program` is the problem's without its level ramps, which `add_to` replaces by linear rows that they imply."""

    def __init__(self, problem: TurbineProblem) -> None:
        self.problem, self.is_infeasible = problem, False
        ramps = problem.rows_of("level_ramp")
        self.program: Program = without_rows(problem.program, ramps[~problem.program.rows.is_linear[ramps]])
        self._plants: dict[int, list[PlantRelaxation]] = {}
        self._cuts: list[tuple[Terms, float]] = []
        self._envelope_rows = [self._by_period(plant) for plant in self.plants(1)]

    def plants(self, resolution: int) -> list[PlantRelaxation]:
        if resolution not in self._plants:
            plants = self.problem.turbines.of_plant
            self._plants[resolution] = [PlantRelaxation(self.problem, plant, resolution) for plant in plants]
        return self._plants[resolution]

    def _by_period(self, plant: PlantRelaxation) -> tuple[Array, Array]:
        """Return slopes, and by slope and period the most that the output less the slope times the discharge can be."""
        periods, turbines = self.problem.system.periods, self.problem.turbines
        best = np.max([turbines.most_per_flow(k, plant.most_head) for k in plant.members], axis=0)
        slopes, zero = _ENVELOPE_SLOPES[:, None] * best, np.zeros(periods)
        most = np.zeros(slopes.shape)
        for n, slope in enumerate(slopes):
            prices = PlantPrices(zero + 1, -slope, zero, zero, np.zeros((len(plant.members), periods)), zero, zero)
            for t in range(periods):
                most[n, t] = max(plant.earnings(t, plant.head_volume[1][[t]], prices).max(), 0.0)
        return slopes, most

    def add_cuts(self, x: Array, prices: Array, resolution: int, control: Control) -> bool:
        """Add a cut for each plant at these prices of the model's variables. Return whether there was time for all."""
        for plant, (own, terms) in zip(self.plants(resolution), self._split(x, prices, resolution)):
            if (most := volume_dp.best_earnings(plant, own, control)) is None:
                return False
            self.is_infeasible |= most == -np.inf
            if (below := plant.tailwater.downstream) is not None:  # its initial volume is no variable of the cut
                most -= own.downstream[0] * (1 - plant.share) * self.problem.system.case.reservoir[below].v_initial
            if np.isfinite(most):
                self._cuts.append((terms, most))
        return True

    def _split(self, x: Array, prices: Array, resolution: int) -> list[tuple[PlantPrices, Terms]]:
        """Share the prices out among the plants, where a variable of one plant also bears on another."""
        problem, system, left = self.problem, self.problem.system, prices.copy()
        by_head = problem.values(x, problem.output) / np.maximum(problem.net_head(x), 1.0)
        shared: list[tuple[Array, Array, Terms]] = []
        for plant in self.plants(resolution):
            i, downstream, terms = plant.plant, np.zeros(system.periods), list[tuple[Array, Array]]()
            for reservoir, slope in problem.level_effects(x, i)[1:]:
                downstream = -prices[problem.power[i]].clip(min=0.0) * by_head[plant.members].sum(axis=0) * slope
                downstream[0] *= plant.share > 0
                terms += problem.head_volume_terms(i, reservoir, downstream)
            arriving, spill_terms = self._price_of_arriving_spill(i, prices)
            for columns, values in (*terms, *spill_terms):
                np.subtract.at(left, columns, values)
            shared.append((downstream, arriving, terms + spill_terms))
        found = []
        for plant, (downstream, arriving, terms) in zip(self.plants(resolution), shared):
            i = plant.plant
            owned = (
                problem.power[i],
                problem.discharge[i],
                problem.spill[i],
                problem.volume[i],
                problem.on[plant.members],
            )
            own = PlantPrices(*(left[one] for one in owned), downstream, arriving)  # type: ignore[call-arg]
            found.append((own, [*((one, left[one]) for one in owned), *terms]))
        return found

    def _price_of_arriving_spill(self, plant: int, prices: Array) -> tuple[Array, Terms]:
        """Return the price by period of arrival, and the same as terms in the spill of the reservoirs above."""
        problem, system = self.problem, self.problem.system
        reaches = [reach for reach in system.water.reaches if reach.target == plant and "spill" in reach.carries]
        losses = [float((-prices[problem.spill[reach.source]] / system.hours).min()) for reach in reaches]
        per_hour = -_SPILL_SHARE * max(min(losses, default=0.0), 0.0)
        terms = []
        for reach in reaches:
            _, leaves, hours = reach.overlaps()
            terms.append((problem.spill[reach.source, leaves], per_hour * hours))
        return per_hour * system.hours, terms

    def add_to(self, extension: Extension) -> Extension:
        problem = self.problem
        for columns, (low, high) in zip((problem.discharge, problem.spill, problem.volume), problem.water):
            extension.restrict(columns, low, high)
        for plant, (slopes, most) in zip(self.plants(1), self._envelope_rows):
            rows = extension.add_rows(-np.inf, most, problem.size(problem.power[plant.plant]))
            extension.add_terms(rows, problem.power[plant.plant], 1.0)
            extension.add_terms(rows, problem.discharge[plant.plant], -slopes)
            for k in plant.members.tolist():
                self._add_turbine(extension, plant, k)
        self._add_level_ramps(extension)
        in_cuts = np.arange(len(problem.program.low))
        for group in (group for plant in self.plants(1) for group in plant.sorted_types if self._cuts):
            in_cuts[problem.on[group]] = add_sorted_status(problem, extension, group)
        for terms, limit in self._cuts:
            size = (
                max(float(np.abs(values * problem.size(columns)).max(initial=0.0)) for columns, values in terms) or 1.0
            )
            row = extension.add_rows(-np.inf, limit + _CUT_MARGIN * (abs(limit) + size), size)
            for columns, values in terms:
                extension.add_terms(row, in_cuts[columns], values)
        return extension

    def _add_turbine(self, extension: Extension, plant: PlantRelaxation, k: int) -> None:
        problem, zeros = self.problem, np.zeros(self.problem.system.periods)
        most = problem.turbines.most_per_flow(k, plant.most_head)
        for limited, other, least, greatest in (
            (problem.output[k], problem.flow[k], plant.least_per_flow(k), most),
            (problem.flow[k], problem.on[k], zeros, problem.most_flow[k]),
        ):
            for sign, factor in ((1.0, greatest), (-1.0, least)):
                rows = extension.add_rows(-np.inf, zeros, problem.size(limited))
                extension.add_terms(rows, limited, sign)
                extension.add_terms(rows, other, -sign * factor)
        if (room := problem.headroom["up"][k]).min() >= 0 and np.isfinite(full := problem.turbines.q_max[k, 0]):
            rows = extension.add_rows(-np.inf, zeros, problem.size(problem.output[k]))
            for columns, factor in ((problem.output[k], 1.0), (room, 1.0), (problem.on[k], -most * full)):
                extension.add_terms(rows, columns, factor)

    def _add_level_ramps(self, extension: Extension) -> None:
        """Limit each change of volume to what the ramp allows where the level curve is flattest."""
        problem, system = self.problem, self.problem.system
        for i in system.levels.ramped:
            plant, (low, high) = system.case.reservoir[i], problem.water.volume
            ends = min(low[i].min(), plant.v_initial), max(high[i].max(), plant.v_initial)
            if (slope := system.levels.curves[i].slope_range(*ends)[0]) > 0:
                down, up = (np.inf if ramp is None else ramp for ramp in (plant.level_ramp_down, plant.level_ramp_up))
                first = np.arange(system.periods) == 0
                least, most = (side * system.hours / slope + first * plant.v_initial for side in (-down, up))
                rows = extension.add_rows(least, most, problem.size(problem.volume[i]))
                extension.add_terms(rows, problem.volume[i], 1.0)
                extension.add_terms(rows[1:], problem.volume[i, :-1], -1.0)
