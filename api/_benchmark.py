"""The public function that benchmarks methods over several cases."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hydrothermal import _report
from hydrothermal._progress import ProgressChoice, listening
from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError, brief
from hydrothermal.data.formats import reading
from hydrothermal.data.formats.files import PathLike
from hydrothermal.data.formats.reading import CaseLike
from hydrothermal.models.system import System
from hydrothermal.solvers.control import MAX_EVALUATIONS, Control, require_count, require_number, whole
from hydrothermal.studies import comparison
from hydrothermal.studies.batch import Workers, opened
from hydrothermal.studies.benchmark.experiment import Experiment
from hydrothermal.studies.benchmark.finished import Benchmark
from hydrothermal.studies.benchmark.folder import Folder
from hydrothermal.studies.benchmark.running import run_experiment
from hydrothermal.studies.benchmark.summary_rows import SummaryRows

Cases = CaseLike | Iterable[CaseLike] | Mapping[str, CaseLike]

_MOST_RUNS = 10_000
"""Far above the usual tens of runs, so that a mistyped count is refused at once."""


def benchmark(
    cases: Cases,
    methods: comparison.Methods,
    *,
    runs: int = 25,
    budget: int = 100_000,
    seed: int = 0,
    time_limit: float = 10.0,
    out: PathLike | None = None,
    jobs: Workers = 1,
    progress: ProgressChoice = None,
) -> Benchmark:
    """Run each method on each case with equal budgets, and rank the methods against the proven optimum or bound.

    `cases` and `methods` are lists, or dicts by label. A method is a name or a function of your own. A stochastic
    method runs `runs` times, with seeds that count up from `seed`, and may evaluate `budget` points of the black box in
    each run. `time_limit`, in seconds, applies to each deterministic run and to the reference solve of each case.

    The folder `out` receives each run as it ends, and finally the tables and a report. Repeating the call resumes an
    interrupted benchmark.
    """
    require_count("runs", runs, most=_MOST_RUNS)
    require_count("budget", budget := whole(budget), most=MAX_EVALUATIONS)
    require_count("seed", seed, least=0)
    require_number("time_limit", time_limit, above=0)
    if not isinstance(out, str | os.PathLike | None) or out == "":
        raise InputError(f"out must be the path of a folder, not {brief(out)}")
    systems = {label: System(case) for label, case in loaded_cases(cases, out).items()}
    experiment = Experiment(systems, _methods(methods), range(seed, seed + runs), int(budget), float(time_limit))
    with listening(progress) as listener, opened(jobs) as workers:
        folder = None if out is None else Folder(Path(out), experiment)
        control = Control(time_limit=experiment.time_limit, listener=listener, budget=experiment.budget)
        summary_rows = SummaryRows(run_experiment(experiment, folder, control, workers))
    found = Benchmark(summary_rows)
    if folder:
        written = {"table.tex": found.to_latex().encode(errors="replace"), "report.html": _report.page(found)}
        folder.keep_outputs(summary_rows.csv_files() | written)
    return found


def loaded_cases(cases: Cases, out: PathLike | None, **options: Any) -> dict[str, Case]:
    """Load the cases, by label. The default label is a case's name, or its path if two cases share a name."""
    given = _listed(cases)
    if not given:
        raise InputError("cases is empty; name at least one, such as kavitha-2")
    for _, source in given:
        in_folder = isinstance(source, str | os.PathLike) and source not in reading.cases() and os.path.isdir(source)
        if in_folder and out is not None and os.path.realpath(source) == os.path.realpath(out):
            raise InputError(
                "holds a case, which would read the new tables as its own; choose another folder", str(out)
            )
    loaded = [reading.load(source, **options) for _, source in given]
    names, labelled = [case.name for case in loaded], {}
    for number, ((label, source), case) in enumerate(zip(given, loaded), 1):
        by_path = isinstance(source, str | os.PathLike) and names.count(case.name) > 1
        label = label or (str(source) if by_path else case.name or f"case {number}")
        if label in labelled:
            raise InputError(f"cases has {label!r} twice; keep one, or give each its own name")
        labelled[label] = case
    return labelled


def _listed(cases: Any) -> list[tuple[str, Any]]:
    if isinstance(cases, str) and not os.path.exists(cases):
        cases = [name.strip() for name in cases.split(",") if name.strip()]
    if isinstance(cases, Mapping) and not cases.keys() & {"demand", "series", "copies"}:
        return [(str(label), source) for label, source in cases.items()]
    single = isinstance(cases, str | Mapping | Case) or not isinstance(cases, Iterable)
    return [("", source) for source in ([cases] if single else cases)]


def _methods(methods: Any) -> dict[str, Any]:
    if not isinstance(methods, str | Mapping):
        methods = list(methods) if isinstance(methods, Iterable) else [methods] if callable(methods) else methods
    if not isinstance(methods, str | Mapping | list) or not methods:
        raise InputError(f"methods must name at least one, such as ['pso', 'ga'], not {brief(methods)}")
    return {str(label): method for label, method in comparison.labelled(methods).items()}
