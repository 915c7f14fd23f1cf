"""The smooth problems that remain of the exact model once its discrete choices are fixed or ignored."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.system.production import formula_output
from hydrothermal.models.system.water import stored
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.solvers.algorithms import local_nlp, mode_binaries
from hydrothermal.solvers.algorithms.solution.reader import SolutionReader
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point, Program
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.program.translation import Translation

OPEN = -1
"""A choice that is not made: the valve term or the zones are ignored there, or the output may be negative."""

_LINKS = ("one_band", "band_floor", "band_ceiling", "output_if_producing", "clipped_if_not")
_SURFACES = ("power_surface", "clipped_surface")
_QUICK = {
    **local_nlp.OPTIONS,
    "tol": 1e-8,
    "max_iter": 80,
    "mu_strategy": "adaptive",
    "expect_infeasible_problem": "yes",
}


class Choice(NamedTuple):
    """By unit and period: the nearest valve point, the band, and whether a clipping plant produces."""

    valve: Array
    band: Array
    producing: Array

    def but(self, kind: str, where: Any, value: Any) -> "Choice":
        changed = getattr(self, kind).copy()
        changed[where] = value
        return self._replace(**{kind: changed})


class Found(NamedTuple):
    """The optimum of the smooth problem of a choice."""

    value: float
    choice: Choice
    point: Point


class FixedChoiceNLP:
    """The rows that tie binaries to outputs are dropped and become bounds, which IPOPT handles far better."""

    def __init__(self, system: System, model: Any, translation: Translation) -> None:
        self.system, self.model, self.translation = system, model, translation
        self.reader = SolutionReader(system, model, translation)
        self.exact = exact = translation.program
        self.sizes, self.natural, self.scaled = translation.sizes, translation.natural, translation.scaled
        self.power, self.discharge = self.columns(model.power), self.columns(model.discharge)
        self.valve, self.above, self.below = map(
            self.columns, (model.valve_point, model.above_valve, model.below_valve)
        )
        self.clipped, self.producing = self.columns(model.clipped), self.columns(model.producing)
        self.valve_units: Array = np.flatnonzero(system.valves.amplitude)
        self.spacing: Array = np.pi / system.valves.frequency[self.valve_units]
        self.clipping_output: Array = self.power[[system.names.index(name) for name in model.clipping_plants]]
        self.bands = [
            np.array(own) for own in (*system.zones.power_bands.values(), *system.zones.discharge_bands.values())
        ]
        self.zoned: Array = np.r_[
            self.power[list(system.zones.power_bands)], self.discharge[list(system.zones.discharge_bands)]
        ]
        self.in_band = np.split(self.columns(model.in_band), np.cumsum([len(own) for own in self.bands]))[:-1]
        self.kept = np.ones(len(exact.rows), bool)
        for name in _LINKS:
            rows = translation.rows_of(model.component(name))
            self.kept[rows[rows >= 0]] = False
        surfaces = np.r_[tuple(translation.rows_of(model.component(name)) for name in _SURFACES)]
        self.surface_rows: Array = surfaces[surfaces >= 0]
        self.smooth = replace(
            exact, rows=exact.rows.take(self.kept), row_low=exact.row_low[self.kept], row_high=exact.row_high[self.kept]
        )
        self.own_integers: Array = exact.integer & (exact.low < exact.high)
        for columns in (self.valve, self.producing, *self.in_band):
            self.own_integers[columns] = False
        self.switches = mode_binaries.columns(model, translation)
        """They count among `own_integers`, which a smooth solve takes as continuous, and a polish holds."""

    def columns(self, variable: Any) -> Array:
        return self.translation.columns_of(variable).reshape(-1, self.system.periods)

    def open_choice(self) -> Choice:
        return Choice(
            np.full(self.valve.shape, OPEN), np.full(self.zoned.shape, OPEN), np.ones(self.producing.shape, int)
        )

    def restrict(self, choice: Choice, base: Program | None = None) -> Program:
        """`base`, by default the lean program, with the choice in its bounds."""
        base = base or self.smooth
        low, high = base.low.copy(), base.high.copy()

        def narrow(columns: Array, least: Array | float, most: Array | float) -> None:
            low[columns], high[columns] = np.maximum(low[columns], least), np.minimum(high[columns], most)

        def hold(columns: Array, value: Array) -> None:
            low[columns] = high[columns] = np.clip(value, low[columns], high[columns])

        made = choice.valve != OPEN
        hold(self.valve[made], choice.valve[made])
        high[self.valve[~made]] += 0.5
        narrow(self.above[~made], 0.0, 0.0)
        narrow(self.below[~made | (choice.valve == 0)], 0.0, 0.0)
        for columns, bands, binaries, band in zip(self.zoned, self.bands, self.in_band, choice.band):
            made = band != OPEN
            narrow(columns[made], *self.scaled(bands[band[made]].T, columns[made]))
            hold(binaries, np.arange(len(bands))[:, None] == np.where(made, band, base.high[binaries].argmax(axis=0)))
        narrow(self.clipping_output[choice.producing == 0], 0.0, 0.0)
        narrow(self.clipped[choice.producing == 1], 0.0, 0.0)
        hold(self.producing, choice.producing != 0)
        return replace(base, low=low, high=high)

    def solve(self, choice: Choice, control: Control, near: Point | None, base: Program | None = None) -> Found | None:
        """A quick solve, for a search that makes hundreds of them. Those always use the IPOPT in this process."""
        program = self.restrict(choice, base)
        if near is not None:
            program = replace(program, start=np.clip(near.x, program.low, program.high))
        point = local_nlp.attempt(program, replace(control, ipopt="bundled"), _QUICK)
        return Found(program.value(point.x), choice, point) if point.converged else None

    def zone_depth(self, x: Array) -> tuple[Array, Array]:
        """By zoned unit and period, the nearest band and the scaled distance to it."""
        nearest, depth = np.zeros(self.zoned.shape, int), np.zeros(self.zoned.shape)
        for i, (columns, bands) in enumerate(zip(self.zoned, self.bands)):
            value = self.natural(x, columns)
            distance = np.abs(value - np.clip(value, bands[:, :1], bands[:, 1:])) / self.sizes[columns]
            distance[self.exact.high[self.in_band[i]] == 0] = np.inf
            nearest[i], depth[i] = distance.argmin(axis=0), distance.min(axis=0)
        return nearest, depth

    def lobes(self, x: Array) -> Array:
        """The valve-point units' outputs, in lobes above their minimum."""
        columns = self.power[self.valve_units]
        origin = self.system.valves.origin.copy()
        for on, unit in zip(
            self.columns(self.model.on) if self.system.commitment.units else (), self.system.commitment.units
        ):
            if unit < len(origin):
                origin[unit] *= x[on]
        return (self.natural(x, columns) - origin[self.valve_units]) / self.spacing

    def choice_at(self, x: Array) -> Choice:
        valve = np.clip(np.rint(self.lobes(x)), 0, self.exact.high[self.valve]).astype(int)
        return Choice(valve, self.zone_depth(x)[0], (x[self.clipping_output] >= x[self.clipped]).astype(int))

    def aligned(self, x: Array, choice: Choice) -> Array:
        """The point with its valve offsets set to agree with its outputs and the choice."""
        x, offset = x.copy(), self.lobes(x) - choice.valve
        x[self.valve], x[self.above], x[self.below] = choice.valve, np.maximum(offset, 0), np.maximum(-offset, 0)
        return x

    def with_choices(self, x: Array) -> Array:
        """The point with its integer variables set to agree with its outputs."""
        choice = self.choice_at(x)
        x = self.aligned(x, choice)
        x[self.producing] = choice.producing
        for binaries, band in zip(self.in_band, choice.band):
            x[binaries] = np.arange(len(binaries))[:, None] == band
        return x

    def place(self, schedule: Schedule) -> Array:
        """A schedule as a point of the program."""
        system, x = self.system, self.exact.start.copy()
        volume = stored(system, schedule)
        formula = formula_output(system, volume, schedule.discharge, schedule.spill)
        clipping = [list(self.model.reservoirs).index(name) for name in self.model.clipping_plants]
        for name, values in {**schedule, "volume": volume, "clipped": np.maximum(-formula[clipping], 0)}.items():
            if not len(values) or name in ("flow", "bus_deficit"):
                continue
            columns = self.columns(self.model.component(name))
            x[columns[columns >= 0]] = self.scaled(values, columns)[columns >= 0]
        return x

    def is_feasible(self, x: Array) -> bool:
        """Under the true equations and the user's own constraints."""
        integers = x[self.exact.integer]
        if np.abs(integers - np.rint(integers)).max(initial=0.0) > 1e-9 or self.exact.violation(x) > local_nlp.FEASIBLE:
            return False
        if not np.isfinite(self.exact.value(x)):
            return False
        if not self.reader.evaluate(x).max_violation <= TOLERANCE / 2:
            return False
        return all(size <= TOLERANCE / 2 for size, _ in self.reader.user_changes.misses(x, every_row=False))

    def found(self, point: Point) -> Found:
        """A point of the exact program, as one of the lean."""
        lean = replace(point, multipliers=point.multipliers[self.kept])
        return Found(self.exact.value(point.x), self.choice_at(point.x), lean)

    def as_it_is(self, x: Array) -> Found | None:
        """A point from SCIP that needs no polish to be feasible. Nothing is known of its multipliers."""
        x = np.clip(np.where(self.exact.integer, np.rint(x), x), self.exact.low, self.exact.high)
        detail = "no better point near SCIP's"
        point = Point(x, np.zeros(len(self.kept)), False, Termination.FAILED, "bundled IPOPT", detail=detail)
        return self.found(point) if self.is_feasible(x) else None

    def with_every_row(self, program: Program) -> Program:
        """A program made from the lean one, with the rows of the exact one. Those that it lacked have no sides."""
        sides = np.where(self.kept, self.exact.row_low, -np.inf), np.where(self.kept, self.exact.row_high, np.inf)
        return replace(program, rows=self.exact.rows, row_low=sides[0], row_high=sides[1])

    def widened(self, point: Point) -> Point:
        """A point of the lean program with a multiplier for each row of the exact one."""
        multipliers = np.zeros(len(self.kept))
        multipliers[self.kept] = point.multipliers
        return replace(point, multipliers=multipliers)
