"""The public functions that solve a case many times."""

import os
from collections.abc import Mapping

import pandas as pd

from hydrothermal._interface import system_of
from hydrothermal._progress import ProgressChoice, listening
from hydrothermal.data.files import PathLike
from hydrothermal.data.reading import CaseLike
from hydrothermal.solvers.control import DEFAULT_GAP, Control
from hydrothermal.studies import comparison
from hydrothermal.studies.batch import Workers


def compare(
    case: CaseLike,
    methods: comparison.Methods | None = None,
    *,
    runs: int = 1,
    weights: Mapping[str, float] | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    ipopt: PathLike = "auto",
    jobs: Workers = 1,
    progress: ProgressChoice = None,
) -> pd.DataFrame:
    """A row per method: its objective, its excess over the optimum or proven bound, its worst violation and its time.

    `methods` are names or functions of your own, in a list or by label; by default, all that accept the case. A
    stochastic one runs `runs` times, with seeds that count up from `seed`. `time_limit` holds for each run.
    `attrs["reference"]` is the reference result, and `attrs["results"]` has every run's result by label.
    """
    with listening(progress) as listener:
        control = Control(seed, time_limit, gap, os.fspath(ipopt), listener)
        found = comparison.compare(system_of(case, weights), methods, runs, control, jobs)
    table = pd.DataFrame(found.rows).set_index("method")
    counts = {"iterations": "Int64", "runs": "Int64"}
    table = table.astype({key: counts.get(key, float) for key in table.columns.drop(["status", "message"])})
    table.attrs = {"reference": found.reference, "results": found.results}
    return table
