"""Trace a Pareto front by weights or by the augmented ε-constraint method.

For the latter see Mavrotas, "Effective implementation of the ε-constraint method in Multi-Objective Mathematical
Programming problems".
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.errors import HydrothermalError, InputError, suggest
from hydrothermal.models.arrays import Array
from hydrothermal.solvers.control import require_number
from hydrothermal.solvers.results.result import Result
from hydrothermal.studies.batch import Failure
from hydrothermal.studies.tradeoff.front import Front, Limits, Point, efficient, is_flat
from hydrothermal.studies.tradeoff.grid import divisions_for, simplex
from hydrothermal.studies.tradeoff.max_min import max_min
from hydrothermal.studies.tradeoff.sweep import AUGMENTATION, Request, Sweep

_FLAT_RANGE = 1e6
"""A constant objective is given this multiple of its size as a range, which makes its normalised weight negligible."""
_TIE_BREAK_WEIGHT = 1e-6
"""The normalised weight of the other objectives when one is minimised. It is small enough to decide only ties."""
_TIE_MAX_LOSS = 1e-7
"""The tie-breaking solve is kept only if the minimised objective rises by less than this share of its range."""
_TIE_MIN_GAIN = 1e-2
"""It must also gain this share of the ranges in total, which tells a true tie from a small trade-off."""
_LIMIT_TOLERANCE = 1e-3
"""A point may exceed an ε limit by this share of the range, as the search for multipliers meets limits inexactly."""


def chosen_objectives(case: Case, given: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return the objectives of the front: by default the weighted ones, or all if the case weights only one."""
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


def _checked_limits(names: Sequence[str], given: Mapping[str, Any] | None) -> Limits:
    for name, ends in (given or {}).items():
        if name not in names:
            raise InputError(f"limits: {name!r} is not an objective of this front; {suggest(name, names)}")
        if np.shape(ends) != (2,):
            raise InputError(f"limits: give {name} a pair (best, worst), not {ends!r}")
        require_number(f"the best limit of {name}", ends[0])
        require_number(f"the worst limit of {name}", ends[1], above=ends[0])
    return {name: (float(best), float(worst)) for name, (best, worst) in (given or {}).items()}


def _values(results: Sequence[Result], names: Sequence[str]) -> Array:
    return np.array([[(result.objectives or {})[name] for name in names] for result in results])


def _extremes(results: Sequence[Result], names: Sequence[str]) -> dict[str, tuple[float, float]]:
    return {name: (float(v.min()), float(v.max())) for name, v in zip(names, _values(results, names).T)}


def _ranges(ends: Limits) -> dict[str, float]:
    return {
        name: max(abs(low), 1.0) * _FLAT_RANGE if is_flat(low, high) else high - low
        for name, (low, high) in ends.items()
    }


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
        """Minimise each objective alone. Where its optimum is not unique, take the one that is best in the others."""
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
        ranges = _ranges(_extremes(list(optima.values()), self.names))
        tie_breaking = [
            {other: 1.0 if other == name else _TIE_BREAK_WEIGHT * ranges[name] / ranges[other] for other in optima}
            for name in optima
        ]
        for name, tied in zip(self.names, self.sweep.solve([Request(weights) for weights in tie_breaking])):
            if isinstance(tied, Result) and tied.feasible:
                change = np.diff(_values([optima[name], tied], self.names), axis=0)[0] / list(ranges.values())
                if change[self.names.index(name)] < _TIE_MAX_LOSS and change.sum() < -_TIE_MIN_GAIN:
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
        """Minimise the first objective under a grid of limits on the others, omitting limits at their optima."""
        ranges, limited = _ranges(ends), [name for name in self.names[1:] if not is_flat(*ends[name])]
        weights = {name: (1.0 if name == self.names[0] else AUGMENTATION) / ranges[name] for name in self.names}
        grids = [np.linspace(ends[name][1], ends[name][0], divisions + 1)[:-1].tolist() for name in limited]
        requests = [Request(weights, dict(zip(limited, limits))) for limits in product(*grids)][1:]
        return [
            result
            for request, result in zip(requests, self.solve(requests, ranges))
            if result
            and all(
                _values([result], [name]) <= limit + _LIMIT_TOLERANCE * ranges[name]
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
    anchors = list(optima.values())
    ends = _extremes(anchors, names)
    if approach == "weights":
        results = anchors + tracer.by_weights(divisions, _ranges(ends) if normalise else dict.fromkeys(names, 1.0))
    else:
        results = anchors + tracer.by_limits(divisions, ends)
    kept = efficient(_values(results, names))
    membership_limits = _extremes([results[index] for index in kept], names) | dict(given)
    points = [
        Point.of(results[index], membership_limits, approach == "weights" or index < len(anchors)) for index in kept
    ]
    front = Front(
        case, names, tuple(sorted(points, key=lambda p: list(p.objectives.values()))), optima, membership_limits
    )
    if len(sweep.system.weights) > 1 and (case_result := tracer.solve([Request(sweep.system.weights)])[0]):
        front = replace(front, case_weights=Point.of(case_result, membership_limits, weighted=True))
    if direct and not sweep.control.interrupt.is_set():
        front = replace(front, direct=max_min(sweep, membership_limits, tracer.failures))
    return replace(front, failures=tracer.failures)
