"""Mean ranks with Friedman's test, and pairwise rank tests with Holm's correction."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from hydrothermal.solvers.control import DEFAULT_GAP

Objectives = Mapping[str, Mapping[str, Mapping[int, float]]]
"""By case, method and seed. A run without a feasible schedule is infinite, and a refused method is left out."""

LEVEL = 0.05
TIE = DEFAULT_GAP
"""Objectives this close, relative to their size, tie. Otherwise one optimal run could beat another."""
FEWEST_BLOCKS = 5
PAIR_COLUMNS = ("case", "method", "other", "test", "p_value", "p_holm", "better", "verdict")


@dataclass(frozen=True)
class Ranking:
    mean_ranks: dict[str, float | None]
    friedman: dict[str, Any]
    pairs: list[dict[str, Any]]
    notes: list[str]


class _Test(NamedTuple):
    name: str
    p_value: float
    least: float
    """The least p-value that samples of these sizes can give."""
    first_leads: bool


def rank(objectives: Objectives, methods: Sequence[str], stochastic: Collection[str]) -> Ranking:
    blocks = np.array(list(_blocks(objectives, methods, stochastic))).reshape(-1, len(methods))
    means = blocks.mean(axis=0).tolist() if len(blocks) else [None] * len(methods)
    friedman, note = _friedman(blocks)
    pairs = _pairs(objectives, stochastic)
    notes = [note]
    if weak := sum(pair["verdict"] == "too few runs" for pair in pairs):
        notes.append(f"Too few runs to tell {weak} of the {len(pairs)} pairs apart.")
    return Ranking(dict(sorted(zip(methods, means), key=lambda item: item[1] or 0)), friedman, pairs, notes)


def holm(p_values: Sequence[float]) -> list[float]:
    """The kth smallest of m is multiplied by m − k + 1, and raised to those before it."""
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()


def _ranks(values: Sequence[float]) -> np.ndarray:
    levels, level = {}, -math.inf
    for value in sorted(values):
        levels[value] = level = level if math.isclose(value, level, rel_tol=TIE) else value
    return stats.rankdata([levels[value] for value in values])


def _blocks(objectives: Objectives, methods: Sequence[str], stochastic: Collection[str]) -> Iterator[np.ndarray]:
    """The ranks on each case and seed that all methods have finished. A deterministic run stands for every seed."""
    for case in objectives.values():
        if not all(case.values()):
            continue
        seeded = [set(runs) for method, runs in case.items() if method in stochastic]
        every = {seed for other in objectives.values() for runs in other.values() for seed in runs}
        for seed in sorted(every.intersection(*seeded)):
            found = {name: runs[seed] if name in stochastic else min(runs.values()) for name, runs in case.items()}
            yield _ranks([found.get(method, math.inf) for method in methods])


def _friedman(blocks: np.ndarray) -> tuple[dict[str, Any], str]:
    count, methods = blocks.shape
    untested = {"statistic": None, "p_value": None, "blocks": count}
    if methods < 3:
        return untested, f"Too few methods for Friedman's test: it needs 3, and has {methods}."
    if count < FEWEST_BLOCKS:
        return untested, f"Too few runs for Friedman's test: it needs {FEWEST_BLOCKS} blocks, and has {count}."
    if not np.ptp(blocks, axis=1).any():
        return untested, "The methods tie in every block, so Friedman's test has nothing to tell."
    statistic, p_value = map(float, stats.friedmanchisquare(*blocks.T))
    finding = "the methods differ" if p_value < LEVEL else "no difference is shown"
    note = (
        f"Friedman's test on {count} blocks: chi-square {statistic:.2f}, p = {p_value:.2g}; {finding} at {LEVEL:.0%}."
    )
    return {"statistic": statistic, "p_value": p_value, "blocks": count}, note


def _pairs(objectives: Objectives, stochastic: Collection[str]) -> list[dict[str, Any]]:
    """The correction is over all pairs on all cases. Two deterministic methods leave nothing to test."""
    tests = {
        (case, one, other): _test([*found[one].values()], [*found[other].values()], {one, other} <= {*stochastic})
        for case, found in objectives.items()
        for one, other in combinations([name for name in found if found[name]], 2)
        if one in stochastic or other in stochastic
    }
    rows = []
    for ((case, one, other), test), adjusted in zip(tests.items(), holm([test.p_value for test in tests.values()])):
        better, verdict = None, "too few runs" if test.least * len(tests) >= LEVEL else "no difference shown"
        if adjusted < LEVEL:
            better, verdict = one if test.first_leads else other, "different"
        rows.append(dict(zip(PAIR_COLUMNS, (case, one, other, test.name, test.p_value, adjusted, better, verdict))))
    return rows


def _test(first: list[float], second: list[float], both_stochastic: bool) -> _Test:
    ours, theirs = np.split(_ranks([*first, *second]), [len(first)])
    if not both_stochastic:
        wins, losses = int((ours < theirs).sum()), int((ours > theirs).sum())
        p_value = float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0
        return _Test("sign", p_value, 2 * 0.5 ** max(len(first), len(second)), wins > losses)
    least = 2 / math.comb(len(first) + len(second), len(first))
    p_value = float(stats.mannwhitneyu(ours, theirs).pvalue) if np.ptp(np.r_[ours, theirs]) else 1.0
    # With ties SciPy approximates, which for a few runs can give less than any exact test could.
    return _Test("rank-sum", max(p_value, least), least, bool(ours.mean() < theirs.mean()))
