"""Decide whether a case that gave no schedule is infeasible, and find the fewest changes that would mend it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hydrothermal.data.errors import MethodRefused
from hydrothermal.models.arrays import Array
from hydrothermal.models.builder import build
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.algorithms import local_nlp
from hydrothermal.solvers.algorithms.milp import LinearSolver, Solved
from hydrothermal.solvers.algorithms.minlp import local_search
from hydrothermal.solvers.algorithms.minlp.fixed_choices import OPEN, FixedChoiceNLP, Found
from hydrothermal.solvers.algorithms.solution.reader import SolutionReader
from hydrothermal.solvers.certificates import lagrangian_bound
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.diagnosis.causes import with_causes
from hydrothermal.solvers.diagnosis.elastic import BY_THE_REFEREE, Elastic, Give
from hydrothermal.solvers.program.expressions import deep_expressions
from hydrothermal.solvers.program.matrix_form import Point, Program, Rows
from hydrothermal.solvers.program.translation import Translation
from hydrothermal.solvers.results.outcome import Outcome

_NONE = 1e-7
"""A give up to this share of its size is no give."""
_REWEIGHTINGS = 4
_SECONDS, _SCIP_SECONDS = 120.0, 10.0
_SCIP_VARIABLES = 5000
_OF_A_LINE = ("limit", "reverse_limit", "angle_min", "angle_max")
_HUGE_GRID = 50_000
"""Branches × periods."""
_NAMED, _FEW_ZONES = 3, 12
_NO_OBJECTIVE = Rows.single(np.zeros(0, int), np.zeros(0))
# The prices of a give in water and in a physical limit, beside 1 for a demand. Each pair leads elsewhere.
_PREFERENCES = ((0.05, 0.5), (20.0, 100.0), (1.0, 0.02))


class Diagnosis(NamedTuple):
    proven: bool
    relaxations: list[Violation]
    schedule: Schedule | None = None
    """A schedule that needs no give, if the case turns out to be feasible."""


def with_diagnosis(outcome: Outcome, diagnosis: Diagnosis) -> Outcome:
    """Of a failed attempt. Whatever it breaks stays with it, so that it cannot pass for a schedule."""
    advice = [mend.advice for mend in diagnosis.relaxations]
    listed = "; ".join(advice[:_NAMED]) + (f"; and {len(advice) - _NAMED} more" if len(advice) > _NAMED else "")
    outcome = replace(outcome, infeasible=diagnosis.proven, relaxations=diagnosis.relaxations, bound=None)
    if diagnosis.proven:
        message = listed or outcome.message or "no schedule exists, and no change that mends it was found in the time"
        return replace(outcome, message=message, solver=None, history=())
    note = f"it may be infeasible: {listed}" if listed else "the case has a schedule" if diagnosis.schedule else ""
    return replace(outcome, message="; ".join(filter(None, [outcome.message, note])))


def diagnose(system: System, model: Any, control: Control, proven: bool, known: Sequence[Violation]) -> Diagnosis:
    """`known` are the quick checks' findings, which stand if the elastic model gives nothing better.

    `proven` is a method's claim. A schedule that needs no give overrules it.
    """
    control = replace(control.within(_SECONDS), ipopt="bundled")
    system = system.without_valve_points() if model is None else system
    if system.grid and model is None and len(system.grid.branches.names) * system.periods > _HUGE_GRID:
        return Diagnosis(proven, _overloads(system, control) or list(known))
    relaxations: list[Violation] = []
    valves_matter = "cost" in system.case.caps and bool(system.valves.amplitude.any())
    for limits in () if valves_matter else (False, True):
        with deep_expressions():
            search = _Search(system, build(system) if model is None else model.clone(), control, limits, relaxations)
        if system.commitment.units and not search.linear:
            break  # the smooth solves would take the commitment as continuous
        first = search.solve(search.prices(*_PREFERENCES[0]), None)
        if first is not None and not search.amounts(first.point).any():
            if search.nlp.own_integers.sum() > len(search.nlp.switches) and not search.linear:
                break  # only the integers are in the way, and the elastic model takes them as continuous
            schedule = search.nlp.reader.schedule(first.point.x)
            if not proven or (model is None and system.verify(schedule).max_violation <= TOLERANCE / 10):
                return Diagnosis(False, [], schedule)
            break
        found = search.fewest(first, list(known)) if first else []
        relaxations = _blaming_rules(relaxations, found)
        relaxations = found if found and (not relaxations or _rank(found) < _rank(relaxations)) else relaxations
        proven = proven or (bool(found) and search.bounded_away_from_zero())
        limited = system.has_operating_features or system.case.reservoir or len(search.elastic.model.ramp)
        if (
            (relaxations and _rank(relaxations) == (1, 0) and not (system.commitment.units or system.grid))
            or control.stopped()
            or not limited
        ):
            break
    proven = proven or _scip_proves_it(system, model, control.within(_SCIP_SECONDS))
    if proven and not relaxations and (valves_matter or system.commitment.units or not known) and not control.stopped():
        with deep_expressions():
            relaxations = _Search(
                system, build(system) if model is None else model.clone(), control, True, []
            ).by_scip()
    return Diagnosis(proven, relaxations or list(known))


def _overloads(system: System, control: Control) -> list[Violation]:
    """On a grid too large for the elastic model: the worst overload of each branch in a schedule that ignores them."""
    model = build(system, lazy_lines=True)
    reader = SolutionReader(system, model, translation := Translation.of(model))
    program = replace(translation.program, objective=translation.program.objective.tangent(translation.program.start))
    if not program.is_linear or (point := LinearSolver(program, control).optimum(abs).point) is None:
        return []
    worst = {(miss.constraint, miss.unit): miss for miss in reversed(reader.evaluate(point.x).violations())}
    return sorted(worst.values(), key=lambda miss: -miss.amount)


def _blaming_rules(relaxations: list[Violation], others: list[Violation]) -> list[Violation]:
    """`relaxations`, with the minimum times and lines that the `others` would ease in their place as their cause."""
    rules = [
        f"{one.unit}'s {one.constraint}"
        for one in others
        if one.constraint in ("min_up", "min_down", "must_run", *_OF_A_LINE)
    ]
    cause = " and ".join(list(dict.fromkeys(rules))[:_NAMED])
    kept = {(one.constraint, one.unit, one.period): one.amount for one in others}
    return [
        replace(mend, cause=cause)
        if cause
        and mend.change is not None
        and kept.get((mend.constraint, mend.unit, mend.period), 0.0) < 0.999 * mend.amount
        else mend
        for mend in relaxations
    ]


def _is_indirect(mend: Violation) -> bool:
    """Whether a demand gives in place of something else."""
    return mend.constraint in ("balance", "requirement") and mend.cause is not None


def _rank(relaxations: list[Violation]) -> tuple[int, int]:
    return len(relaxations), sum(map(_is_indirect, relaxations))


class _Search:
    def __init__(self, system: System, model: Any, control: Control, limits: bool, before: list[Violation]) -> None:
        """What the relaxations of an earlier search name as their causes is cheap to give in this one."""
        self.elastic, self.control = Elastic(system, model, limits), control
        self.nlp = FixedChoiceNLP(system, model, Translation.of(model))
        self.columns = self.nlp.translation.columns_of(model.give)
        self.linear = self.nlp.exact.rows.is_linear.all() and (
            system.has_operating_features
            or self.nlp.zoned.size > _FEW_ZONES
            or len(self.nlp.exact.low) > _SCIP_VARIABLES
        )
        self._blamed = " ".join(mend.cause or "" for mend in before if _is_indirect(mend))

    def prices(self, water: float, limit: float) -> Array:
        by_kind = {
            "balance": 1.0,
            "water": water,
            "v_final": water,
            "e_final": water,
            "caps": water,
            "requirement": water,
            BY_THE_REFEREE: 1e-4,
            **dict.fromkeys(_OF_A_LINE, 1e-2),
            "spill_max": 20 * limit,
        }

        def price(give: Give) -> float:
            if not give.measure or f"{give.unit}'s {give.constraint} " in self._blamed:
                return 1e-2
            return by_kind.get(give.constraint, limit)

        return np.array([price(give) for give in self.elastic.gives])

    def amounts(self, point: Point) -> Array:
        return np.where(point.x[self.columns] > _NONE, point.x[self.columns], 0.0)

    def solve(self, prices: Array, near: Found | None, allowed: Array | None = None) -> Found | None:
        """The cheapest gives under the true equations, zones and clipping included."""
        nlp, control = self.nlp, self.control
        objective = Rows.single(self.columns, prices / np.median(prices))
        base = replace(nlp.exact if self.linear else nlp.smooth, objective=objective)
        if allowed is not None:
            base = base.fixing(self.columns[~allowed], np.zeros(1))
        if self.linear:
            best = self._by_highs(base).point
            return None if best is None else nlp.found(best)
        if near is None:
            near = local_search.smooth_optimum(nlp, control, base)
            near = near and local_search.leave_zones(nlp, near, control, base)
        if near is None or control.stopped():
            return None
        choice = near.choice._replace(band=nlp.zone_depth(near.point.x)[0])
        program = nlp.restrict(choice, base)
        point = local_nlp.optimum(replace(program, start=np.clip(near.point.x, program.low, program.high)), control)
        found = Found(program.value(point.x), choice, point)
        return local_search.with_switches(nlp, found, control, base) if point.converged else None

    def _by_highs(self, program: Program) -> Solved:
        control = self.control.within(_SECONDS / 4)
        return LinearSolver(program, control).optimum(lambda value: 1e-3 * abs(value) + 1e-2 * _NONE)

    def fewest(self, first: Found, plain: list[Violation]) -> list[Violation]:
        """Pricing each give by the inverse of its last size drives the small ones to zero."""
        answers = []
        for count, preference in enumerate(_PREFERENCES):
            prices = self.prices(*preference)
            found = self.solve(prices, None) if count else first
            for _ in range(_REWEIGHTINGS):
                if found is None:
                    break
                answers.append(found)
                amounts = self.amounts(found.point)
                if np.count_nonzero(amounts) < 2:
                    break
                found = self.solve(prices / (amounts / amounts.max() + 1e-2), found)
            if min(np.count_nonzero(self.amounts(one.point)) for one in answers) < 2:
                break
        best = min(answers, key=lambda one: np.count_nonzero(self.amounts(one.point)))
        best = self.solve(self.prices(1.0, 1.0), best, self.amounts(best.point) > 0) or best
        self.nlp.translation.load(self.elastic.model, replace(best.point, converged=False))
        relaxations = self.elastic.relaxations(self._with_room(best), self.nlp.reader.schedule(best.point.x))
        return with_causes(self.nlp.system, self.nlp.reader.schedule(best.point.x), relaxations, plain)

    def by_scip(self) -> list[Violation]:
        """Where the smooth solves find nothing. SCIP's point is a hair off, so IPOPT polishes it."""
        from hydrothermal.solvers.backends.scip import Search

        nlp, control, best = self.nlp, self.control.within(_SCIP_SECONDS / 2), None
        if len(nlp.exact.low) > _SCIP_VARIABLES:
            return []
        program = replace(nlp.exact, objective=Rows.single(self.columns, self.prices(*_PREFERENCES[0])))
        with suppress(MethodRefused):
            search = Search(program, np.ones(len(program.rows), bool))
            search.scip.setParam("limits/gap", 1e-3)
            while not (search.finished or control.stopped()):
                best = x if (x := search.advance(control.remaining, control)) is not None else best
        if best is None:
            return []
        held = program.fixing(program.integer, np.rint(best[program.integer]))
        point = local_nlp.optimum(replace(held, start=np.clip(best, held.low, held.high)), self.control.closing())
        point = point if point.converged else replace(point, x=best)
        nlp.translation.load(self.elastic.model, replace(point, converged=False))
        amounts = self.amounts(point)
        more = np.array([1e-7 * (give.constraint == "caps") for give in self.elastic.gives]) * (amounts > 0)
        return self.elastic.relaxations(amounts + more, nlp.reader.schedule(point.x))

    def _with_room(self, found: Found) -> Array:
        """A hair more than the least, so that the mended case has room inside its limits, unless that is too much."""
        least = self.amounts(found.point)
        more = np.minimum(least * (1 + 1e-7), self.nlp.smooth.high[self.columns])
        if self.linear:
            roomy = replace(self.nlp.exact, objective=_NO_OBJECTIVE).fixing(self.columns, more)
            return least if self._by_highs(roomy).point is None else more
        program = self.nlp.restrict(found.choice, replace(self.nlp.smooth, objective=_NO_OBJECTIVE))
        program = program.fixing(self.nlp.switches, found.point.x[self.nlp.switches])
        program = replace(program.fixing(self.columns, more), start=found.point.x)
        point = local_nlp.optimum(program, self.control.within(5.0))
        overshoots = program.violation(point.x) > 1e-2 * (more - least).max() + 1e-11
        return least if overshoots and not self.control.stopped() else more

    def bounded_away_from_zero(self) -> bool:
        """With the zones ignored and clipping left open, a bound above zero on the gives proves infeasibility."""
        nlp = self.nlp
        base = replace(nlp.smooth, objective=Rows.single(self.columns, np.ones(len(self.columns))))
        if self.linear:
            return (self._by_highs(replace(nlp.exact, objective=base.objective)).bound or 0.0) > 10 * _NONE
        program = nlp.restrict(nlp.open_choice().but("producing", ..., OPEN), base)
        if np.isin(nlp.producing, np.r_[program.rows.linear.column, program.rows.quadratic.left]).any() or any(
            np.isin(columns, program.rows.linear.column).any() for columns in nlp.in_band
        ):
            return False  # a user's rows hold the binaries, which this program fixes
        point = local_nlp.optimum(program, self.control)
        bound = lagrangian_bound.lower_bound(program, point) if point.converged else None
        return bound is not None and bound > 10 * _NONE


def _scip_proves_it(system: System, model: Any, control: Control) -> bool:
    """Too much water or too little demand make the elastic problem nonconvex. Branching settles small ones."""
    from hydrothermal.solvers.algorithms.minlp.relaxation import relaxation

    model = build(system) if model is None else model
    nlp = FixedChoiceNLP(system, model, Translation.of(model))
    if len(nlp.exact.low) > _SCIP_VARIABLES or control.stopped():
        return False
    nlp.exact = replace(nlp.exact, objective=_NO_OBJECTIVE)
    nlp.reader.user_changes.refuse_rewired()
    try:
        search = relaxation(nlp, exact=True, as_built=False)
    except MethodRefused:
        return False
    search.advance(control.remaining, control)
    return search.empty
