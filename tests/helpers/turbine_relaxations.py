"""The checks of `relaxations` that apply to a case with turbines, and those of the `turbines` method's relaxation."""

from functools import cached_property

import numpy as np
import relaxations
from relaxations import Trial, outside
from scipy.optimize import linprog

from hydrothermal.models.builder import build
from hydrothermal.solvers.algorithms.turbines.lagrangian_cuts import Relaxation
from hydrothermal.solvers.algorithms.turbines.plant_relaxation import PlantPrices
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.control import Control


class TurbineTrial(Trial):
    resolutions = (1,)

    def faults(self):
        checks = (relaxations.pyomo_model, relaxations.derived_ranges, relaxations.quick_diagnosis)
        return [
            f"{one.__name__}: {fault}" for one in (*checks, earnings_by_period, lagrangian_cuts) for fault in one(self)
        ]

    @cached_property
    def relaxed(self):
        """The relaxation, and the schedule as a point of it."""
        translation, x = self.placed(model := build(self.system, physics=False))
        return Relaxation(TurbineProblem(self.system, model, translation)), x

    def prices(self, problem):
        """Random prices of the model's variables, with which each term earns about as much as the output."""
        prices, rng = np.zeros(len(problem.program.low)), self.rng
        power = problem.size(problem.power).max()
        for columns, mean in (
            (problem.power, 1.0),
            (problem.discharge, -0.7),
            (problem.spill, -0.5),
            (problem.volume, 0.0),
            (problem.on, 0.0),
        ):
            spread = rng.choice([0, 0.1, 1])
            prices[columns] = rng.normal(mean, spread, columns.shape) * power / problem.size(columns)
        return prices


def earnings_by_period(trial):
    """In the cell of the schedule's own discharge, at its own volume, the bound has only the envelope's slack."""
    relaxation, x = trial.relaxed
    problem, levels = relaxation.problem, trial.system.levels
    volume = problem.values(x, problem.volume)
    for plant in (plant for resolution in trial.resolutions for plant in relaxation.plants(resolution)):
        i, below, zero = plant.plant, plant.tailwater.downstream, np.zeros(trial.system.periods)
        owned = problem.power[i], problem.discharge[i], problem.on[plant.members]
        output, discharge, on = (problem.values(x, columns) for columns in owned)
        for group in plant.sorted_types:
            on[np.isin(plant.members, group)] = -np.sort(-on[np.isin(plant.members, group)], axis=0)
        downstream = zero if below is None else levels.head_volume(i, below, volume)
        cells = np.searchsorted(plant.flow_edges[1:-1], discharge * (1 - 1e-12))
        for _ in range(3):
            by_output, by_discharge, by_on = map(trial.prices(problem).__getitem__, owned)
            by_volume = zero if below is None else trial.prices(problem)[problem.volume[below]]
            prices = PlantPrices(by_output, by_discharge, zero, zero, by_on, by_volume, zero)
            earned = by_output * output + by_discharge * discharge + (by_on * on).sum(axis=0) + by_volume * downstream
            most = [
                plant.earnings(t, levels.head_volume(i, i, volume)[[t]], prices)[0, cells[t] : cells[t] + 2].max()
                if on[:, t].any()
                else plant.idle_earnings(t, prices)
                for t in range(len(zero))
            ]
            size = problem.size(problem.power).max()
            yield from outside(f"earnings of plant {i} in period", earned / size, -np.inf, np.array(most) / size)


def lagrangian_cuts(trial):
    """The rows by period, and the cuts, which must hold at any prices."""
    relaxation, x = trial.relaxed
    problem = relaxation.problem
    for resolution in (1, *trial.resolutions):
        assert relaxation.add_cuts(x, trial.prices(problem), resolution, Control(time_limit=1000))
    if relaxation.is_infeasible:
        yield "the dynamic program finds no path"
    program = relaxation.add_to(problem.extension(relaxation.program)).program()
    if len(program.low) > len(x):
        trial.reach("sorted status")
        x = _completed(program, x)
    yield from trial.excluded("relaxation", program, x)


def _completed(program, x):
    """With the values of the relaxation's own columns that violate its rows least."""
    x, own = np.r_[x, np.zeros(len(program.low) - len(x))], slice(len(x), None)
    row, column, value = program.rows.linear
    matrix, values = np.zeros((len(program.rows), len(x))), program.rows.values(x)
    np.add.at(matrix, (row, column), value)
    room = np.r_[program.row_high - values, values - program.row_low]
    matrix = np.c_[np.r_[matrix[:, own], -matrix[:, own]], -np.ones(len(room))][np.isfinite(room)]
    bounds = [*zip(program.low[own], program.high[own]), (0, None)]
    x[own] = linprog(np.eye(len(bounds))[-1], matrix, room[np.isfinite(room)], bounds=bounds).x[:-1]
    return x
