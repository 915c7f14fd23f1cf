"""The `global` method: IPOPT searches for schedules, and SCIP proves how far from the optimum the best can be."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hydrothermal.models.builder import build
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.solvers.algorithms import gaps, mode_binaries, outer_approximation, separate_periods
from hydrothermal.solvers.algorithms.commitment import commitment_structure
from hydrothermal.solvers.algorithms.dynamic_dispatch import thermal_units
from hydrothermal.solvers.algorithms.dynamic_dispatch.search import Days
from hydrothermal.solvers.algorithms.minlp import linearised_start, local_search, neighbourhoods, optimum
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP, Found
from hydrothermal.solvers.algorithms.minlp.relaxation import gives_a_valid_bound, relaxation, with_derived_ranges
from hydrothermal.solvers.algorithms.minlp.separable_bound import separate_minimum
from hydrothermal.solvers.algorithms.valve_points import fixed_outputs, valve_search
from hydrothermal.solvers.algorithms.valve_points.redispatch import redispatched
from hydrothermal.solvers.backends.scip import Search
from hydrothermal.solvers.control import DEFAULT_SECONDS, Control
from hydrothermal.solvers.program.matrix_form import Point
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.program.translation import Translation
from hydrothermal.solvers.results.outcome import Outcome

_SEARCH_SHARE = 0.35
"""Of the time, the most that goes into the search for schedules before SCIP gets the rest."""
_PATTERNS = 8
_SMALL = 100
"""Variables."""
_FEW_VALVES, _SCIP_MAY_CLOSE = 16, 100
"""Valve-point units × periods."""
_GLANCE = 0.5


def _limited(control: Control) -> Control:
    return replace(control, time_limit=control.time_limit or DEFAULT_SECONDS)


def solve(system: System, control: Control) -> Outcome:
    control = _limited(control)
    if separate_periods.can_split(system, control):
        return separate_periods.solve_apart(system, control, solve)
    with control.timing("build"):
        model = build(system)
    return _Run(system, model, control, as_built=not system.has_operating_features).outcome()


def solve_model(system: System, model: Any, control: Control) -> Outcome:
    return _Run(system, model, _limited(control), as_built=False).outcome()


class _Run:
    """Values are in the program's scale. `as_built` says that the model has only what the papers' cases can have."""

    def __init__(self, system: System, model: Any, control: Control, as_built: bool) -> None:
        self.control, self.as_built = control, as_built
        self.inner = replace(control, ipopt="bundled")
        self.nlp = FixedChoiceNLP(system, model, Translation.known(model))
        self.scale = self.nlp.translation.objective_scale
        self.best: Found | None = None
        self._redispatched: Found | None = None
        self.bound = separate_minimum(self.nlp) if as_built else -np.inf
        self.record = gaps.Record("global", self.scale, control)
        self.engine = "SCIP"
        self.nodes, self.empty = 0, False
        self.ending = Termination.CONVERGED
        """How the last search ended."""

    def outcome(self) -> Outcome:
        nlp = self.nlp
        if mode_binaries.are_all(nlp.exact, nlp.switches):
            smooth = optimum.continuous_optimum(nlp.translation, self._briefly())
            point = mode_binaries.settled(nlp.exact, smooth.point, nlp.switches, self._briefly())
            if point is not None and point.converged and nlp.is_feasible(point.x):
                self.bound = max(self.bound, -np.inf if smooth.bound is None else smooth.bound)
                self.offer(nlp.found(point))
        if not self.closed:
            nlp.reader.user_changes.refuse_rewired()
            squares = outer_approximation.applies(nlp.exact) and nlp.exact.objective.quadratic.value.any()
            if nlp.system.has_operating_features and squares and (beyond := self._by_outer_approximation()) is not None:
                return nlp.reader.outcome(beyond, self.bound)
            if not (self.closed or (self.best and self.control.stopped())):
                self._search_and_bound()
        bound = self.bound if np.isfinite(self.bound) and not (self.empty or self.refuted) else None
        termination = Termination.of_stop(self.control) or self.ending
        if self.best is None:
            message = f"{self.engine} proved that no schedule exists" if self.empty else self.control.stopped()
            if not message and termination.may_be_unbounded:
                message = f"{self.engine} found no schedule, and no bound on the relaxation"
            return Outcome(
                infeasible=self.empty,
                termination=Termination.INFEASIBLE if self.empty else termination,
                bound=bound and bound * self.scale,
                iterations=self.nodes,
                history=self.record.history,
                message=message or "SCIP's points could not be made feasible",
            )
        outcome = optimum.fixed_choice_outcome(nlp, self.best, bound, self.control)
        message = "" if self.closed else termination.note or "SCIP ended within its own tolerances"
        if not self.closed and termination.may_be_unbounded:
            message = f"{self.engine} found no bound on the relaxation"
        if not (self.closed or self._scip_is_valid):
            message = "nothing is proven, since very large or missing limits decide the optimum; give the real limits"
        message = "the bound lay above a feasible schedule, and was dropped" if self.refuted else message
        return replace(
            outcome,
            iterations=self.nodes,
            history=self.record.history,
            termination=Termination.CONVERGED if self.closed else termination,
            message=message,
            solver=f"{self.engine} and {outcome.solver}",
        )

    @cached_property
    def _scip_is_valid(self) -> bool:
        return gives_a_valid_bound(with_derived_ranges(self.nlp), self.inner)

    @property
    def target(self) -> float:
        """A bound at this value closes the gap, with a little to spare."""
        if self.best is None:
            return np.inf
        return self.best.value - gaps.absolute_tolerance(self.nlp.system, self.scale, self.best.value, self.control.gap)

    @property
    def refuted(self) -> bool:
        """Whether a schedule that the verifier accepts shows the claim to be false."""
        best = self.best
        return best is not None and (self.empty or self.bound > best.value + 1e-5 * max(abs(best.value), 1.0))

    @property
    def closed(self) -> bool:
        return self.empty or self.bound >= self.target - 1e-12 * abs(self.target)

    def offer(self, found: Found | None) -> None:
        if local_search.better(found, self.best):
            self.best = found
        self._record()

    def _record(self) -> None:
        self.record.note(np.inf if self.best is None else self.best.value, self.bound)

    def _briefly(self) -> Control:
        """IPOPT may never converge on a small model with kinks, which SCIP solves at once. A large one needs IPOPT."""
        control, small = self.inner, len(self.nlp.exact.low) <= _SMALL
        # The first schedule is worth a short overrun of a very tight time limit.
        seconds = min(max(0.1 * control.remaining, 0.3), 2.0) if small else max(control.remaining, 1.0)
        return replace(control, time_limit=control.elapsed + seconds)

    def _search_and_bound(self) -> None:
        nlp, control, self.engine = self.nlp, self.inner, "SCIP"
        if self.as_built and nlp.valve.size > _FEW_VALVES and thermal_units.applies(nlp.system) and self._by_days():
            return
        smooth = local_search.smooth_optimum(nlp, self._briefly())
        self.offer(
            None if nlp.system.commitment.units else smooth and local_search.finish(nlp, smooth, self._briefly())
        )
        if self.best is None and smooth is not None and not control.stopped():
            self.offer(linearised_start.first_schedule(nlp, smooth.point.x, control.within(0.5 * control.remaining)))
        if control.stopped():
            return
        known = self.best or smooth
        near = None if known is None else known.point.x
        search = relaxation(nlp, exact=False, as_built=self.as_built, near=near)
        self._branch(search, control.within(0.2 * control.remaining), root_only=True)
        if smooth is not None and not self.closed and self.scale > 0 and not nlp.system.commitment.units:
            searching = control.within(_SEARCH_SHARE * control.remaining)
            self._redispatch(searching.within(searching.remaining / (4 if fixed_outputs.applies(nlp) else 1)))
            self._improve(smooth, searching)
            self._redispatch(control.within(0.05 * control.remaining))
        self._branch(search, control)
        if not (self.closed or control.stopped()) and nlp.system.production.surface.any():
            self._branch(relaxation(nlp, exact=True, as_built=self.as_built, near=near), control)

    def _by_outer_approximation(self) -> Point | None:
        """Returns the model's optimum if that breaks the case and no schedule is known, so that the search ends."""
        nlp, scale, self.engine = self.nlp, self.scale, "HiGHS"
        where = nlp.system, nlp.model, nlp.translation

        def listen(_: float, bound: float) -> None:
            self.record.note(np.inf if self.best is None else self.best.value, max(bound, self.bound))

        for found in outer_approximation.rounds(
            outer_approximation.Tangents(nlp.exact, *commitment_structure.switches_of_outputs(*where)),
            self.inner,
            lambda value: gaps.absolute_tolerance(nlp.system, scale, value, self.control.gap),
            listen,
            commitment_structure.structure(*where, nlp.reader.user_changes.balances),
        ):
            self.bound = max(self.bound, -np.inf if found.bound is None else found.bound)
            self.empty, self.nodes = found.infeasible, self.nodes + (found.nodes or 0)
            if found.point is not None and nlp.is_feasible(found.point.x):
                linked = not nlp.kept.all()  # the multipliers must be those of the program without such rows
                polished = local_search.polish(nlp, found.point.x, self.inner.closing(5.0)) if linked else None
                self.offer(polished or (nlp.as_it_is(found.point.x) if linked else nlp.found(found.point)))
            if self.closed or found.termination is not Termination.CONVERGED:
                self.ending = found.termination
                break
            if self.best is None and found.point is not None and self._is_optimum_of_a_looser_model(found.point):
                return found.point
        return None

    def _is_optimum_of_a_looser_model(self, point: Point) -> bool:
        nlp, value = self.nlp, self.nlp.exact.value(point.x)
        optimal = point.converged and value - self.bound <= gaps.absolute_tolerance(
            nlp.system, self.scale, value, self.control.gap
        )
        return optimal and bool(nlp.reader.evaluate(point.x).max_violation > 100 * TOLERANCE)

    def _by_days(self) -> bool:
        """A dynamic dispatch. Says whether that gave a schedule; if not, the general search must look for one."""
        nlp, control = self.nlp, self.inner
        days = Days(nlp.system, control.within(0.5 * control.remaining))
        self._follow(days, days.improved(0, control.within(0.3 * control.remaining)))
        polishing = self._adopt(days)
        if self.best is None and days.power is not None and not control.stopped():
            x = nlp.place(Schedule(days.fleet.with_wind(days.power)))
            self.offer(linearised_start.first_schedule(nlp, x, control.within(0.6 * control.remaining)))
        if self.best is None:
            return False
        near, search = self.best.point.x, None
        if nlp.valve.size <= _SCIP_MAY_CLOSE and not (self.closed or control.stopped()):
            search = relaxation(nlp, exact=False, as_built=True, near=near)
            self._branch(search, control.within(0.1 * control.remaining))
        days.consider(nlp.natural(self.best.point.x, nlp.power)[nlp.system.thermal])
        self._follow(days, days.tightened(control.within(0.5 * control.remaining)))
        self._follow(days, days.improved(nlp.valve.size, control.within(control.remaining - 2 * polishing)))
        self._adopt(days)
        if control.remaining > 10 * polishing and not (self.closed or control.stopped()):
            self._branch(search or relaxation(nlp, exact=False, as_built=True, near=near), control)
        else:
            self.ending = Termination.TIME_LIMIT
        return True

    def _follow(self, days: Days, steps: Iterator[None]) -> None:
        """A schedule counts once the verifier has passed it. That takes time, so it sees one now and then."""
        seen = self.control.elapsed
        self.bound = max(self.bound, days.bound / self.scale)
        for _ in () if self.closed else steps:
            self.bound = max(self.bound, days.bound / self.scale)
            if self.control.elapsed > seen + _GLANCE:
                self.offer(self._unpolished(days))
                seen = self.control.elapsed
            if self.closed:
                break
        self._record()

    def _unpolished(self, days: Days) -> Found | None:
        if days.power is None:
            return None
        return self.nlp.as_it_is(self.nlp.with_choices(self.nlp.place(Schedule(days.fleet.with_wind(days.power)))))

    def _adopt(self, days: Days) -> float:
        """Polish the best day, which also gives it prices. Returns the seconds that this took."""
        nlp, begun = self.nlp, self.control.elapsed
        self.offer(self._unpolished(days))
        if days.power is not None and not (self.best and (self.best.point.converged or self.control.stopped())):
            x = nlp.place(Schedule(days.fleet.with_wind(days.power)))
            polished, best = local_search.polish(nlp, x, self._briefly()), self.best
            if polished and (best is None or polished.value < best.value + 1e-8 * abs(best.value)):
                self.best = polished
                self._record()
        return self.control.elapsed - begun

    def _redispatch(self, control: Control) -> None:
        if self.best is not None and self.best is not self._redispatched and fixed_outputs.are_plain(self.nlp):
            for found in redispatched(self.nlp, self.best, control):
                self.offer(found)
            self._redispatched = self.best

    def _improve(self, smooth: Found, control: Control) -> None:
        nlp = self.nlp
        patterns = neighbourhoods.clipping_patterns(nlp, smooth, control.within(control.remaining / 3))[:_PATTERNS]
        if fixed_outputs.applies(nlp):
            valve_search.search(nlp, patterns, self.offer, control)
            return
        for pattern in patterns:
            if pattern.value < self.target and (clear := local_search.leave_zones(nlp, pattern, control)):
                improved = neighbourhoods.zone_sides(nlp, clear, control.within(0.9 * control.remaining))
                self.offer(local_search.finish(nlp, improved, self.inner))

    def _branch(self, search: Search, control: Control, root_only: bool = False) -> None:
        counted = search.nodes
        while not (self.closed or search.finished or control.stopped() or (root_only and search.nodes)):
            search.cut_off(self.target)
            pause = control.within(0.0 if root_only else 0.5)
            with control.timing("SCIP"):
                x = search.advance(control.remaining, pause)
            if self._scip_is_valid:
                self.empty, self.bound = search.empty, max(self.bound, search.bound)
            self.offer(None if x is None else local_search.polish(self.nlp, x, self._briefly()))
            if x is not None and (rough := self.nlp.as_it_is(x)):
                lead = np.inf if self.best is None else self.best.value - rough.value
                self.offer(rough if lead > 1e-5 * max(abs(rough.value), 1.0) else None)
        self.nodes += search.nodes - counted
        if search.finished:
            self.ending = search.termination
