"""Search for the valve points at which the thermal units should rest in each period.

The sensitivity of the smooth optimum gives a quadratic model of the rest of the system in each period's thermal output.
A tabu search on that model proposes valve points, and IPOPT tests them. Each test adds a plane that makes the model
exact there. Where a test shows that a period runs into a limit, a probe of that period alone measures the kink.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array, column
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP, Found
from hydrothermal.solvers.algorithms.minlp.local_search import leave_zones, polish
from hydrothermal.solvers.algorithms.minlp.neighbourhoods import zone_sides
from hydrothermal.solvers.algorithms.valve_points import tabu
from hydrothermal.solvers.algorithms.valve_points.fixed_outputs import Lattice
from hydrothermal.solvers.certificates import value_curvature
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Program

Offer = Callable[[Found | None], None]

_PATIENCE = 3
"""Searches in a row that promise nothing, after which a clipping pattern is given up."""
_WINDOW = 32
"""The most periods that one tabu search changes."""
_PROBES = 3
_TRUST = (0.7, 0.5, 0.3, 0.1)
"""The share of the measured curvature that the model keeps, round by round. Less of it tests more valve points."""


class Test(NamedTuple):
    chosen: Array
    level: float
    slopes: Array


class Walk:
    """The search for one clipping pattern. `chosen` holds, per period, an index into that period's `options`."""

    def __init__(self, lattice: Lattice, smooth: Found, centre: Found, offer: Offer, rng: np.random.Generator) -> None:
        self.lattice, self.choice, self.centre, self.offer, self.rng = lattice, smooth.choice, centre, offer, rng
        nlp, table, hours = lattice.nlp, lattice.table, lattice.system.hours
        self.promise = smooth.value * nlp.translation.objective_scale
        """The best value that the model expects of valve points not yet tested."""
        self.idle, self.best = 0, np.inf
        self.seen: set[bytes] = set()
        self.probed: set[tuple[int, int]] = set()
        self.tests: list[Test] = []
        self.zone_losses: list[float] = []
        self.every, self.chosen = np.arange(len(hours)), np.zeros(len(hours), int)

        power = nlp.natural(smooth.point.x, nlp.power)
        self.outputs = power[nlp.valve_units]
        program = nlp.restrict(self.choice, lattice.held_at(self.outputs))
        self.hessian = hessian = value_curvature.curvature(program, centre.point, lattice.rows)
        hessian *= lattice.unit / np.outer(lattice.row_sizes, lattice.row_sizes)
        delivered = lattice.equations.delivered(power)[nlp.valve_units]
        change = (table.outputs @ delivered).T - (self.outputs * delivered).sum(axis=0)[:, None]
        self.level, self.slopes = lattice.level(centre, self.outputs), lattice.slopes(centre)
        fuel, rise = (
            hours[:, None] * table.cost,
            change * (self.slopes[:, None] + _TRUST[1] * hessian.diagonal()[:, None] * change / 2),
        )
        merit = fuel + (lattice.price if lattice.rigid else 1.0) * rise
        self.options = np.argsort(merit, axis=1)[:, : 4 if len(self.outputs) == 1 else 8]
        cost, change = (np.take_along_axis(values, self.options, axis=1) for values in (fuel, change))
        self.model = tabu.Model(cost, 0 * cost, change, hessian, np.zeros(0), np.zeros(0), lattice.worth)

    def _kinks(self, t: int) -> list[tuple[float, float]]:
        return self.lattice.kinks[t, self.choice.producing[:, t].tobytes()]

    def _refit(self, trust: float) -> None:
        """Bring the model's kinks and planes up to date with all probes and tests."""
        model, totals = self.model, self.lattice.table.total[self.options]
        extra, self._extra_slope = np.zeros((2, *totals.shape))
        for t in self.every.tolist():
            for level, slope in self._kinks(t):
                line = level + slope * totals[t]
                self._extra_slope[t] = np.where(line > extra[t], slope, self._extra_slope[t])
                extra[t] = np.maximum(extra[t], line)
        model = model._replace(extra=trust * extra, hessian=trust * self.hessian)
        levels, slopes = [self.level], [self.slopes]
        for chosen, level, measured in self.tests:
            change = model.change[self.every, chosen]
            bend = model.hessian @ change
            slopes.append(measured - bend - trust * self._extra_slope[self.every, chosen])
            levels.append(level - bend @ change / 2 - model.extra[self.every, chosen].sum() - slopes[-1] @ change)
        zones = min(self.zone_losses[-5:], default=0.0)
        self.model = model._replace(levels=np.array(levels) + zones, slopes=np.array(slopes))

    def _outputs(self, chosen: Array) -> Array:
        return self.lattice.table.outputs[self.options[self.every, chosen]].T

    def _keeps_ramps(self, chosen: Array) -> bool:
        system = self.lattice.system
        units = [system.case.thermal[i] for i in self.lattice.nlp.valve_units]
        rate = np.diff(self._outputs(chosen), prepend=column(units, "p_initial", np.nan)) / system.hours
        return not ((rate > column(units, "ramp_up") + 1e-9) | (-rate > column(units, "ramp_down") + 1e-9)).any()

    def step(self, trust: float, control: Control) -> None:
        self._refit(trust)
        start = self.chosen.copy()
        if self.idle or self.seen:  # a kick, so that two searches do not take the same path
            start[self.rng.integers(len(start), size=3)] = self.rng.integers(min(2, self.options.shape[1]), size=3)
        met = tabu.search(self.model, start, self.rng.permutation(self.every)[:_WINDOW], self.rng)
        fresh = (pair for pair in met if pair[1].tobytes() not in self.seen and self._keeps_ramps(pair[1]))
        self.promise, chosen = next(fresh, (np.inf, start))
        self.idle = 0 if self.promise < self.lattice.record else self.idle + 1
        if not self.idle:
            self._test(chosen, control)
        elif not self.seen:
            self.chosen = chosen

    def _probe(self, test: Test, control: Control) -> None:
        """Move alone each of the few periods whose slope the model missed most, if the miss matters."""
        lattice, model = self.lattice, self.model
        change = model.change[self.every, test.chosen]
        missed = test.slopes - self.slopes - self.hessian @ change - self._extra_slope[self.every, test.chosen]
        missed *= change
        usual = float(self.hessian.diagonal() @ change**2) / len(change)
        fresh = [
            t for t in np.argsort(-missed).tolist() if missed[t] > usual and (t, test.chosen[t]) not in self.probed
        ]
        for t in fresh[:_PROBES]:
            self.probed.add((t, test.chosen[t]))
            outputs = self.outputs.copy()
            outputs[:, t] = self._outputs(test.chosen)[:, t]
            if alone := lattice.nlp.solve(self.choice, control, self.centre.point, lattice.held_at(outputs)):
                bend = self.hessian[t, t] * change[t]
                extra = lattice.level(alone, outputs) - self.level - (self.slopes[t] + bend / 2) * change[t]
                slope = lattice.slopes(alone)[t] - self.slopes[t] - bend
                if extra > 0 and slope * change[t] > extra:  # else the line would not vanish at the centre
                    self._kinks(t).append((extra - slope * outputs[:, t].sum(), slope))

    def _test(self, chosen: Array, control: Control) -> None:
        lattice, nlp = self.lattice, self.lattice.nlp
        self.seen.add(chosen.tobytes())
        outputs, fuel = self._outputs(chosen), float(self.model.cost[self.every, chosen].sum())
        program = lattice.held_at(outputs)
        rest = nlp.solve(self.choice, control, self.centre.point, program)
        if rest is None:
            return
        level = lattice.level(rest, outputs)
        self.tests.append(Test(chosen, level, lattice.slopes(rest)))
        self._probe(self.tests[-1], control)
        if nlp.zoned.size and fuel + lattice.worth(level) < lattice.record:
            if (rest := self._outside_zones(rest, outputs, fuel, program, control)) is None:
                return
            level = lattice.level(rest, outputs)
        expected = fuel + float(lattice.worth(level))
        if expected < self.best:
            self.best, self.chosen = expected, chosen
        if expected < lattice.record - 1e-9 * abs(fuel):
            lattice.record, x = expected, rest.point.x[:-1]
            self.offer(polish(nlp, x, control, nlp.choice_at(x)._replace(producing=self.choice.producing)))

    def _outside_zones(
        self, free: Found, outputs: Array, fuel: float, program: Program, control: Control
    ) -> Found | None:
        """The search for better sides is slow, so it runs only where the zones alone may stand in the way."""
        lattice = self.lattice
        rest = leave_zones(lattice.nlp, free, control, program)
        if rest is None:
            return None
        before, after = lattice.level(free, outputs), lattice.level(rest, outputs)
        hope = (before + after) / 2
        if fuel + lattice.worth(hope) < lattice.record and (hope <= 0 < after or not lattice.rigid):
            rest = zone_sides(lattice.nlp, rest, control.within(0.1 * control.remaining), program)
        self.zone_losses.append(lattice.level(rest, outputs) - before)
        return rest


def search(nlp: FixedChoiceNLP, patterns: list[Found], offer: Offer, control: Control) -> None:
    """Always advance the walk that promises most, and start one for the next pattern when that one slows."""
    lattice, rng = Lattice(nlp, patterns[0]), np.random.default_rng(control.seed or 0)
    waiting = list(patterns)
    walks: list[Walk] = []
    trusts = list(_TRUST)
    while not control.stopped():
        active = [walk for walk in walks if walk.idle < _PATIENCE]
        first = min(active, key=lambda walk: (walk.idle, walk.promise), default=None)
        worth_starting = waiting and waiting[0].value * nlp.translation.objective_scale < lattice.record
        if worth_starting and (first is None or first.idle or len(first.seen) > 3 * len(walks)):
            smooth = waiting.pop(0)
            near = replace(smooth.point, x=np.append(smooth.point.x, 0.0))
            program = lattice.held_at(nlp.natural(near.x, lattice.columns))
            if centre := nlp.solve(smooth.choice, control, near, program):
                walks.append(Walk(lattice, smooth, centre, offer, rng))
        elif first is not None:
            first.step(trusts[0], control)
        elif trusts := trusts[1:]:
            for walk in walks:
                walk.idle = 0
        else:
            return
