"""A translated model with turbines: its program without the physics, and where the turbines' variables stand in it."""

from dataclasses import replace

import numpy as np

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models import ranges
from hydrothermal.models.families.turbines import PHYSICS, SIGNS
from hydrothermal.models.system import System
from hydrothermal.models.system.production import HEAD_SHARE
from hydrothermal.models.system.turbines import highest_head
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.solvers.algorithms import gaps
from hydrothermal.solvers.algorithms.solution.reader import SolutionReader
from hydrothermal.solvers.algorithms.turbines.extension import Extension
from hydrothermal.solvers.program.arrays import Array
from hydrothermal.solvers.program.matrix_form import Linear, Program, Quadratic, Rows, summed
from hydrothermal.solvers.program.translation import Translation

_ACCEPTED = TOLERANCE / 20
"""The residual to which a schedule is made exact, so that it still passes after it has been written to a file."""
_DERIVATIVE_STEP = 1e-5
"""A share of a quantity's size. The central difference is then exact to about ten digits, away from corners."""
_LINEAR_TURBINE_ROWS = ("discharge_sum", "power_sum", "turbine_limit", "turbine_band")


def without_rows(program: Program, dropped: Array) -> Program:
    """Return the program with these rows emptied and left without sides, so that all rows keep their numbers."""
    kept = np.ones(len(program.rows), bool)
    kept[dropped] = False
    rows = program.rows
    linear, quadratic = ([part[kept[terms.row]] for part in terms] for terms in (rows.linear, rows.quadratic))
    return replace(
        program,
        rows=Rows(
            rows.constant, Linear(*linear), Quadratic(*quadratic), [one for one in rows.general if kept[one.row]]
        ),
        row_low=np.where(kept, program.row_low, -np.inf),
        row_high=np.where(kept, program.row_high, np.inf),
        cache={},
    )


class TurbineProblem:
    """Arrays of columns are by reservoir, or by turbine, and by period.

    `program` may be given in place of the translation's own, with the same columns and rows.
    """

    def __init__(self, system: System, model: Model, translation: Translation, program: Program | None = None) -> None:
        self.system, self.model, self.translation, self.turbines = system, model, translation, system.turbines
        self.reader = SolutionReader(system, model, translation)
        self.program = without_rows(program or translation.program, self.rows_of(*PHYSICS))
        self.discharge, self.spill, self.volume = map(self._columns, ("discharge", "spill", "volume"))
        self.power = self._columns("power")[system.reservoir]
        self.flow, self.output = map(self._columns, ("turbine_discharge", "turbine_power"))
        self.on = self._columns("on")[len(system.commitment.units) :]
        self.headroom = {direction: np.full(self.flow.shape, -1) for direction in SIGNS}
        if (room := model.component("turbine_headroom")) is not None:
            for (name, direction, t), column in zip(room, translation.columns_of(room)):
                self.headroom[direction][self.turbines.names.index(name), t - 1] = column
        self.turbine_rows = self.rows_of(*_LINEAR_TURBINE_ROWS)
        self.water = ranges.water_ranges(system)
        implied = np.minimum(self._most_discharge()[self.turbines.plant], self._flow_without_head())
        self.most_flow: Array = np.minimum(self.turbines.q_max, implied)
        """By turbine, as a column: a finite limit on its flow."""

    @property
    def has_physics(self) -> bool:
        """Whether the translation's own program is the exact model."""
        return not self.turbines.names or len(self.rows_of("turbine_output")) == self.flow.size

    @property
    def has_other_integers(self) -> bool:
        """Whether other units are committed, or the user has added integer variables."""
        return bool(self.system.commitment.units or self.reader.user_changes.has_user_integers)

    def _columns(self, name: str) -> Array:
        variable = self.model.component(name)
        found = np.zeros(0, int) if variable is None else self.translation.columns_of(variable)
        return found.reshape(-1, self.system.periods)

    def _most_discharge(self) -> Array:
        """Where water can circulate without limit, all the water of the case in one period stands in."""
        span = self.system.volume_per_flow_hour * self.system.hours.min()
        most = self.water.discharge.high.max(axis=1, keepdims=True)
        return np.where(np.isfinite(most), most, ranges.total_water(self.system) / span)

    def _flow_without_head(self) -> Array:
        """Return, by turbine, the flow at which its conduits take the whole head. More would give negative output."""
        turbines = self.turbines
        heads = {plant: max(highest_head(self.system, plant), 0.0) for plant in turbines.of_plant}
        head = np.array([heads[plant] for plant in turbines.plant.tolist()]).reshape(-1, 1)
        loss = turbines.conduits.T @ turbines.conduit_loss
        return np.sqrt(np.divide(head, loss, out=np.full(head.shape, np.inf), where=loss > 0))

    def rows_of(self, *components: str) -> Array:
        rows = np.concatenate([self.translation.rows_of(self.model.component(name)) for name in components])
        return rows[rows >= 0]

    def values(self, x: Array, columns: Array) -> Array:
        return self.translation.natural(x, columns)

    def size(self, columns: Array) -> Array:
        return self.translation.sizes[columns]

    def extension(self, program: Program) -> Extension:
        return Extension(program, self.translation.sizes, self.translation.origins)

    def bounds(self, columns: Array) -> tuple[Array, Array]:
        return self.values(self.program.low, columns), self.values(self.program.high, columns)

    def size_of_objective(self, value: float) -> float:
        """Return what a relative gap refers to: the objective, or what is left of it without the stored water."""
        return gaps.absolute_tolerance(self.system, self.translation.objective_scale, value, 1.0, margin=0.0)

    def net_head(self, x: Array) -> Array:
        volume, flow, spill = (self.values(x, columns) for columns in (self.volume, self.flow, self.spill))
        return self.turbines.net_head(self.system.levels, volume, flow, spill)

    def head_slopes(self, x: Array, plant: int) -> list[tuple[Array, Array]]:
        """Return the slopes of a plant's gross head by period, each with its columns. The discharge's comes first."""
        levels, tailwater = self.system.levels, self.system.levels.tailwaters[plant]
        volume = self.values(x, self.volume)
        outflow = self.values(x, self.discharge[plant]) + tailwater.spill_share * self.values(x, self.spill[plant])
        below, step = levels.downstream_level(plant, volume), _DERIVATIVE_STEP * self.size(self.discharge[plant])
        by_outflow = (tailwater(outflow - step, below) - tailwater(outflow + step, below)) / (2 * step)
        slopes = [(self.discharge[plant], by_outflow), (self.spill[plant], tailwater.spill_share * by_outflow)]
        for reservoir, by_level in self.level_effects(x, plant):
            slopes += self.head_volume_terms(plant, reservoir, by_level)
        return slopes

    def level_effects(self, x: Array, plant: int) -> list[tuple[int, Array]]:
        """Return the slope of a plant's gross head in its own head volume, and in that of the reservoir downstream."""
        levels, tailwater = self.system.levels, self.system.levels.tailwaters[plant]
        volume = self.values(x, self.volume)

        def level_slope(reservoir: int) -> Array:
            at, step = (
                levels.head_volume(plant, reservoir, volume),
                _DERIVATIVE_STEP * self.size(self.volume[reservoir]),
            )
            return (levels.curves[reservoir](at + step) - levels.curves[reservoir](at - step)) / (2 * step)

        effects = [(plant, level_slope(plant))]
        if tailwater.downstream is not None:
            outflow = self.values(x, self.discharge[plant]) + tailwater.spill_share * self.values(x, self.spill[plant])
            below, step = levels.downstream_level(plant, volume), _DERIVATIVE_STEP
            by_level = (tailwater(outflow, below - step) - tailwater(outflow, below + step)) / (2 * step)
            effects.append((tailwater.downstream, by_level * level_slope(tailwater.downstream)))
        return effects

    def head_volume_terms(self, plant: int, reservoir: int, slope: Array) -> list[tuple[Array, Array]]:
        """Return a slope in the volume that sets a plant's head, as slopes in the periods' end and start volumes."""
        share, columns = HEAD_SHARE[self.system.case.reservoir[plant].head_volume], self.volume[reservoir]
        is_variable = np.arange(len(columns)) > 0
        return [(columns, share * slope), (np.roll(columns, 1), (1 - share) * slope * is_variable)]

    def prices(self, program: Program, x: Array, multipliers: Array) -> Array:
        """Return what each of the model's variables is worth to all rows but the turbines' own, per natural unit.

        This is the negative reduced cost at `x`. `program` extends the problem's, and the multipliers are for its rows.
        """
        own, count = multipliers[: len(self.program.rows)].copy(), len(self.program.low)
        own[self.turbine_rows] = 0.0
        row, column, value = program.rows.linear
        counted = (row < len(own)) & (column < count)
        gradient = self.program.objective.gradient(x[:count], np.ones(1))
        return (
            -(
                gradient
                + summed(column[counted], (value * np.append(own, 0.0)[np.minimum(row, len(own))])[counted], count)
            )
            / self.translation.sizes
        )

    def is_feasible(self, x: Array) -> bool:
        """Whether the verifier, and any rows of the user's, accept the point."""
        return bool(self.program.violation(x) <= _ACCEPTED and self.reader.evaluate(x).max_violation <= _ACCEPTED)
