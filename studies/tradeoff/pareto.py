"""Trace a Pareto front by weights or by the augmented ε-constraint method, and solve for the max-min compromise."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.errors import HydrothermalError, InputError, suggest
from hydrothermal.solvers.control import require_number
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.run import run
from hydrothermal.studies.batch import Failure
from hydrothermal.studies.tradeoff.front import Front, Limits, Point, efficient, is_flat
from hydrothermal.studies.tradeoff.sweep import Request, Sweep

_MOST_POINTS = 200_000
_DEFAULT_POINTS = 130
_AUGMENTATION = 1e-4
"""The weight, per range, of the objectives that are only limited. It keeps weakly dominated points off the front."""


def chosen_objectives(case: Case, given: str | Sequence[str] | None) -> tuple[str, ...]:
    """By default those that the case weights, or if it weights only one, all that it has."""
    if given is None:
        weighted = [name for name in case.objectives if case.weights.get(name)]
        given = weighted if len(weighted) > 1 else [name for name in case.objectives if name != "loss" or case.losses]
    names = tuple(dict.fromkeys(name.strip() for name in (given.split(",") if isinstance(given, str) else given)))
    for name in names:
        if name not in case.objectives:
            raise InputError(f"the case has no objective {name!r}; {suggest(name, case.objectives)}")
    if len(names) < 2:
        raise InputError(f"a front needs two objectives, not only {', '.join(names)}; add an emission or losses")
    return names


def _count(approach: str, divisions: int, objectives: int) -> int:
    return (
        math.comb(divisions + objectives - 1, divisions)
        if approach == "weights"
        else (divisions + 1) ** (objectives - 1)
    )


def divisions_for(approach: str, step: float | None, objectives: int) -> int:
    if approach not in ("weights", "epsilon"):
        raise InputError(f"approach must be 'weights' or 'epsilon', not {approach!r}")
    if step is None:
        return next((n for n in (20, 10, 5, 4, 3, 2) if _count(approach, n, objectives) <= _DEFAULT_POINTS), 1)
    require_number("step", step, above=1 / _MOST_POINTS)
    if step > 1:
        raise InputError(f"step is a share of the whole, so at most 1, not {step:g}")
    divisions = math.ceil(1 / step - 1e-3)  # a step that does not divide 1 is shortened to the next that does
    if (count := _count(approach, divisions, objectives)) > _MOST_POINTS:
        raise InputError(f"step {step:g} gives {count:,} points, more than the limit of {_MOST_POINTS:,}; raise it")
    return divisions


def simplex(divisions: int, objectives: int) -> Iterator[list[float]]:
    """All shares in steps of 1/divisions that sum to 1. The order winds, so that each starts well from the last."""
    for counts in _compositions(divisions, objectives):
        yield [count / divisions for count in counts]


def _compositions(total: int, parts: int) -> list[tuple[int, ...]]:
    if parts == 1:
        return [(total,)]
    return [
        (first, *rest)
        for first in range(total + 1)
        for rest in _compositions(total - first, parts - 1)[:: -1 if first % 2 else 1]
    ]


def _checked_limits(names: Sequence[str], given: Mapping[str, Any] | None) -> Limits:
    for name, ends in (given or {}).items():
        if name not in names:
            raise InputError(f"limits: {name!r} is not an objective of this front; {suggest(name, names)}")
        if np.shape(ends) != (2,):
            raise InputError(f"limits: give {name} a pair (best, worst), not {ends!r}")
        require_number(f"the best limit of {name}", ends[0])
        require_number(f"the worst limit of {name}", ends[1], above=ends[0])
    return {name: (float(best), float(worst)) for name, (best, worst) in (given or {}).items()}


def _values(results: Sequence[Result], names: Sequence[str]) -> np.ndarray:
    return np.array([[(result.objectives or {})[name] for name in names] for result in results])


def _ends(results: Sequence[Result], names: Sequence[str]) -> dict[str, tuple[float, float]]:
    return {name: (float(v.min()), float(v.max())) for name, v in zip(names, _values(results, names).T)}


def _ranges(ends: Limits) -> dict[str, float]:
    return {name: max(abs(low), 1.0) * 1e6 if is_flat(low, high) else high - low for name, (low, high) in ends.items()}


class _Tracer:
    def __init__(self, sweep: Sweep, names: tuple[str, ...]) -> None:
        self.sweep, self.names = sweep, names
        self.failures: list[str] = []

    def solve(self, requests: Sequence[Request], ranges: Mapping[str, float] | None = None) -> list[Result | None]:
        results: list[Result | None] = []
        for request, answer in zip(requests, self.sweep.solve(requests, ranges)):
            results.append(answer if isinstance(answer, Result) and answer.feasible else None)
            if results[-1] is None:
                why = str(answer) if isinstance(answer, Failure) else f"{answer.status}; {answer.message}"
                asked = ",".join(f"{name}={value:.6g}" for name, value in (request.limits or request.weights).items())
                self.failures.append(f"{'limits' if request.limits else 'weights'} {asked}: {why}")
        return results

    def optima(self) -> dict[str, Result]:
        """Each objective alone. Where its optimum is not unique, the one that is best in the others."""
        answers = self.sweep.solve([Request({self.names[0]: 1.0})])
        if isinstance(answers[0], Failure) and isinstance(answers[0].error, HydrothermalError):
            raise answers[0].error  # a refused method or a wrong option would fail every point alike
        if isinstance(first := answers[0], Result) and first.status == "infeasible":
            self.failures.append(f"infeasible; {first.message}")
            return {}
        known = [first] if isinstance(first, Result) and first.feasible else []
        results = known + self.solve([Request({name: 1.0}) for name in self.names[len(known) :]])
        optima = {name: result for name, result in zip(self.names, results) if result}
        if len(optima) < len(self.names) or any(result.status != "optimal" for result in optima.values()):
            return optima
        ranges = _ranges(_ends(list(optima.values()), self.names))
        nudged = [
            {other: 1.0 if other == name else 1e-6 * ranges[name] / ranges[other] for other in optima}
            for name in optima
        ]
        for name, tied in zip(self.names, self.sweep.solve([Request(weights) for weights in nudged])):
            if isinstance(tied, Result) and tied.feasible:
                change = np.diff(_values([optima[name], tied], self.names), axis=0)[0] / list(ranges.values())
                if change[self.names.index(name)] < 1e-7 and change.sum() < -1e-2:
                    optima[name] = tied
        return optima

    def by_weights(self, divisions: int, ranges: Mapping[str, float]) -> list[Result]:
        requests = []
        for shares in simplex(divisions, len(self.names)):
            weights = {name: share / ranges[name] for name, share in zip(self.names, shares) if share}
            if len(weights) > 1:
                requests.append(Request({name: weight / sum(weights.values()) for name, weight in weights.items()}))
        return list(filter(None, self.solve(requests)))

    def by_limits(self, divisions: int, ends: Limits) -> list[Result]:
        """The first objective is minimised. A limit at another's own optimum would give only that point again."""
        ranges, limited = _ranges(ends), [name for name in self.names[1:] if not is_flat(*ends[name])]
        weights = {name: (1.0 if name == self.names[0] else _AUGMENTATION) / ranges[name] for name in self.names}
        grids = [np.linspace(ends[name][1], ends[name][0], divisions + 1)[:-1].tolist() for name in limited]
        requests = [Request(weights, dict(zip(limited, limits))) for limits in product(*grids)][1:]
        return [
            result
            for request, result in zip(requests, self.solve(requests, ranges))
            if result
            and all(
                _values([result], [name]) <= limit + 1e-3 * ranges[name]
                for name, limit in (request.limits or {}).items()
            )
        ]


def trace(
    sweep: Sweep, names: tuple[str, ...], approach: str, step: float | None, normalise: bool, limits: Any, direct: bool
) -> Front:
    case, tracer = sweep.system.case, _Tracer(sweep, names)
    divisions, given = divisions_for(approach, step, len(names)), _checked_limits(names, limits)
    optima = tracer.optima()
    if not optima:
        return Front(case, names, (), {}, {}, failures=tracer.failures)
    corners = list(optima.values())
    ends = _ends(corners, names)
    if approach == "weights":
        results = corners + tracer.by_weights(divisions, _ranges(ends) if normalise else dict.fromkeys(names, 1.0))
    else:
        results = corners + tracer.by_limits(divisions, ends)
    kept = efficient(_values(results, names))
    fuzzy = _ends([results[index] for index in kept], names) | dict(given)
    points = [Point.of(results[index], fuzzy, approach == "weights" or index < len(corners)) for index in kept]
    front = Front(case, names, tuple(sorted(points, key=lambda p: list(p.objectives.values()))), optima, fuzzy)
    if len(sweep.system.weights) > 1 and (own := tracer.solve([Request(sweep.system.weights)])[0]):
        front = replace(front, case_weights=Point.of(own, fuzzy, weighted=True))
    if direct and not sweep.control.interrupt.is_set():
        front = replace(front, direct=_max_min(sweep, fuzzy, tracer.failures))
    return replace(front, failures=tracer.failures)


def _max_min(sweep: Sweep, limits: Limits, failures: list[str]) -> Point | None:
    """Minimise the greatest shortfall of a membership from 1, as one program."""
    import pyomo.core as pyo

    from hydrothermal.models.builder import build

    varying = {name: (best, worst) for name, (best, worst) in limits.items() if not is_flat(best, worst)}
    if not varying:
        return None
    system = sweep.system.with_weights(
        {name: 0.01 * _AUGMENTATION / (worst - best) for name, (best, worst) in varying.items()}
    )
    model = build(system)
    model.shortfall = pyo.Var(within=pyo.NonNegativeReals, initialize=0.5)
    model.membership = pyo.Constraint(
        list(varying), rule=lambda m, k: (m.total[k] - varying[k][0]) / (varying[k][1] - varying[k][0]) <= m.shortfall
    )
    model.objective.expr = model.shortfall + model.weighted_sum
    result = run(system, "auto", sweep.control.restarted(), {}, model)
    if not result.feasible:
        failures.append(f"the max-min problem: {result.status}; {result.message}")
    return Point.of(result, limits, weighted=False) if result.feasible else None
