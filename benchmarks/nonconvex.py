"""`global` and the population methods on the cases with valve points, zones and clipping."""

import statistics
import time

import numpy as np
import plain
from common import table
from scipy.optimize import differential_evolution

import hydrothermal as ht

SECONDS = 60
CASES = [
    *("cascade-clip", "cascade-zones", "cascade-valve", "cascade-valve-zones", "cascade-3-thermal"),
    *("dispatch-13-1800", "dispatch-40-10500"),
]
DAYS = ["ded-5", "ded-5-losses", "ded-10", "ded-100"]


def shifted(name: str, seed: int) -> ht.Case:
    """The case with each load moved by up to 3%, each inflow by up to 5%, and each valve term by up to 10%."""
    rng, case = np.random.default_rng(seed), ht.load(name)
    case = case.replace(demand=case.demand * rng.uniform(0.97, 1.03, case.periods))
    for plant in case.reservoir:
        case = case.replace_unit(plant.name, inflow=plant.inflow * rng.uniform(0.95, 1.05, case.periods))
    for unit in case.thermal:
        if unit.valve:
            case = case.replace_unit(unit.name, valve={key: value * rng.uniform(0.9, 1.1) for key, value in unit.valve})
    return case


def _figures(result: ht.Result) -> list[str]:
    return [f"{result.objective:,.2f}", f"{result.bound:,.2f}", f"{result.gap:.4%}", f"{result.seconds:.0f}"]


def proven_gaps() -> str:
    rows = [[name, *_figures(ht.solve(name, "global", time_limit=SECONDS))] for name in CASES + DAYS]
    rows.append(["ded-100, limit of 10 s", *_figures(ht.solve("ded-100", "global", time_limit=10))])
    return table(["case", "cost", "bound", "gap", "seconds"], rows)


def shifted_gaps() -> str:
    rows = [
        [name, *_figures(ht.solve(shifted(name, seed), "global", time_limit=SECONDS))]
        for seed, name in enumerate([*CASES, "ded-5", "ded-10"])
    ]
    return table(["shifted case", "cost", "bound", "gap", "seconds"], rows)


def evolve(name: str, seconds: float, seed: int) -> tuple[float, int]:
    """SciPy's differential evolution on the black box, vectorised: its best objective and its evaluations."""
    box, end = ht.black_box(name), time.perf_counter() + seconds
    found = differential_evolution(
        lambda columns: box(columns.T),
        box.bounds,
        vectorized=True,
        updating="deferred",
        maxiter=10**9,
        tol=0,
        polish=False,
        seed=seed,
        callback=lambda intermediate_result: time.perf_counter() > end,
    )
    return box.decode(found.x).objective or np.inf, box.evaluations


def baselines() -> str:
    rows = []
    for name in CASES:
        figures = [*plain.through_scip(ht.load(name), SECONDS), evolve(name, SECONDS, 0)[0]]
        rows.append(
            [name, *("none" if value is None or not np.isfinite(value) else f"{value:,.2f}" for value in figures)]
        )
    return table(["case", "SCIP as written: cost", "its bound", "SciPy: cost"], rows)


def population_methods() -> str:
    rows = []
    for name in CASES:
        swarms = [ht.solve(name, "pso", seed=seed) for seed in range(5)]
        seconds = statistics.median(swarm.seconds for swarm in swarms)
        herds = [ht.solve(name, "ga", seed=seed, time_limit=seconds) for seed in range(5)]
        evolved = [evolve(name, seconds, seed) for seed in range(5)]
        costs = [[run.objective for run in swarms], [run.objective for run in herds], [cost for cost, _ in evolved]]
        counts = swarms[0].details["evaluations"], statistics.median(count for _, count in evolved)
        medians = [f"{statistics.median(values):,.2f}" for values in costs]
        rows.append([name, f"{seconds:.1f}", *medians, *(f"{count / seconds:,.0f}" for count in counts)])
    return table(["case", "seconds", "`pso`", "`ga`", "SciPy", "`pso`, evaluations/s", "SciPy, evaluations/s"], rows)
