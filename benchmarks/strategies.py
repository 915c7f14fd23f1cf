"""Switch off each search strategy in turn, and set its runs beside the same runs with every strategy on."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

from common import table

import hydrothermal as ht


def _strategies(family: str) -> dict:
    import strategies_commitment
    import strategies_nonconvex

    return {"commitment": strategies_commitment, "nonconvex": strategies_nonconvex}[family].STRATEGIES


def _cell(family: str, name: str, number: int, off: bool) -> str:
    switch, runs = _strategies(family)[name]
    case, options = runs[number]
    ht.solve("three-bus-day")  # imports are no part of the time
    with switch() if off else nullcontext():
        result = ht.solve(case, **options)
    if not result.feasible:
        return "no schedule"
    gap = "no bound" if result.gap is None else f"{result.gap:.4%}"
    return f"{result.objective:,.2f}; {gap}; {result.seconds:.1f} s"


def _ablation(family: str) -> str:
    """Two runs share the machine. Strategies that have the same run share its baseline."""
    baselines, rows = {}, []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for name, (_, runs) in _strategies(family).items():
            for number, run in enumerate(runs):
                if repr(run) not in baselines:
                    baselines[repr(run)] = pool.submit(_cell, family, name, number, False)
                without = pool.submit(_cell, family, name, number, True)
                rows.append([name, Path(run[0]).stem, baselines[repr(run)], without])
    header = ["strategy", "case", "with it: cost; gap; time", "without it"]
    return table(header, [[name, case, on.result(), off.result()] for name, case, on, off in rows])


def commitment() -> str:
    return _ablation("commitment")


def nonconvex() -> str:
    return _ablation("nonconvex")
