"""Make the runs and the references that an experiment still lacks."""

import platform
import random
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import metadata
from typing import NamedTuple

import numpy as np

from hydrothermal.models.system import System
from hydrothermal.solvers import registry
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.run import MethodLike, run
from hydrothermal.studies.batch import Failure, run_batch
from hydrothermal.studies.benchmark import reference
from hydrothermal.studies.benchmark.experiment import Entry, Experiment
from hydrothermal.studies.benchmark.folder import Folder
from hydrothermal.studies.benchmark.reference import Reference

_PACKAGES = ("hydrothermal", "numpy", "scipy", "pyomo", "casadi", "pyscipopt", "highspy")


@dataclass
class ExperimentRuns:
    """An experiment with its finished runs and references. Runs that Ctrl-C prevented or interrupted are absent."""

    experiment: Experiment
    references: dict[str, Reference] = field(default_factory=dict)
    runs: dict[Entry, Result | Failure] = field(default_factory=dict)

    def runs_of(self, case: str, method: str) -> dict[int, Result | Failure]:
        entries = (Entry(case, method, seed) for seed in self.experiment.seeds_of(method))
        return {entry.seed: self.runs[entry] for entry in entries if entry in self.runs}


class _Task(NamedTuple):
    system: System
    method: MethodLike
    seed: int
    packages: tuple[str, ...] = ()


def run_experiment(
    experiment: Experiment, folder: Folder | None, control: Control, workers: int | Executor
) -> ExperimentRuns:
    experiment_runs = _stored(experiment, folder, control)
    unsolved = [case for case in experiment.systems if case not in experiment_runs.references]
    missing = [entry for entry in experiment.entries() if entry not in experiment_runs.runs]
    tasks = [_Task(experiment.systems[case], "auto", 0) for case in unsolved]
    tasks += [
        _Task(experiment.systems[case], experiment.methods[method], seed, experiment.fingerprints[method].packages)
        for case, method, seed in missing
    ]
    subjects: list[str | Entry] = [*unsolved, *missing]

    def finished(index: int, result: Result | None) -> None:
        if result is None:
            return
        if isinstance(subject := subjects[index], Entry):
            experiment_runs.runs[subject] = result
            if folder:
                folder.keep_run(subject, result)
        else:
            experiment_runs.references[subject] = reference.solved(result)
            if folder:
                folder.keep_reference(subject, experiment_runs.references[subject], result)

    label = f"benchmark, resumed after {len(experiment_runs.runs):,} runs" if experiment_runs.runs else "benchmark"
    answers = run_batch(label, _run, tasks, control, workers, finished) if tasks else []
    for subject, answer in zip(subjects, answers):
        if isinstance(answer, Failure) and not _by_interrupt(answer, control):
            if isinstance(subject, Entry):
                experiment_runs.runs[subject] = answer
            else:
                experiment_runs.references[subject] = Reference(origin=f"its solve failed: {answer}")
    experiment_runs.references = {
        case: experiment_runs.references.get(case, Reference()) for case in experiment.systems
    }
    return experiment_runs


def _by_interrupt(failure: Failure, control: Control) -> bool:
    """Return whether Ctrl-C caused the failure. It also ends idle workers, which breaks the pool."""
    broken = control.interrupt.is_set() and isinstance(failure.error, BrokenExecutor)
    return broken or isinstance(failure.error, KeyboardInterrupt)


def _stored(experiment: Experiment, folder: Folder | None, control: Control) -> ExperimentRuns:
    experiment_runs = ExperimentRuns(experiment)
    for case, system in experiment.systems.items():
        if folder and (kept := folder.reference(case)):
            experiment_runs.references[case] = kept
        elif record := reference.recorded(system):
            experiment_runs.references[case] = record
            if folder:
                folder.keep_reference(case, record)
    for entry in experiment.entries():
        if folder and (result := folder.run(entry)):
            experiment_runs.runs[entry] = result
            control.report("benchmark, verifying the stored runs")
    return experiment_runs


def _run(task: _Task, control: Control) -> Result | None:
    """Return a run's result, or None if Ctrl-C interrupted it.

    The built-in heuristics stop at the budget and have no time limit, so that the machine's load changes nothing.
    """
    system, method, seed, packages = task
    if isinstance(method, str) and method != "auto":
        registry.find(method).load()  # the first import is no part of a method's time
        control = replace(control, time_limit=None) if registry.find(method).stochastic else control
    with _global_generators(seed):
        result = run(system, method, replace(control.restarted(), seed=seed), {})
    result.details |= {"seed": seed, "versions": dict(_versions(packages))}
    return None if control.interrupt.is_set() else result


@contextmanager
def _global_generators(seed: int) -> Iterator[None]:
    """Seed `random` and `np.random` for one run, so that its result does not depend on earlier runs."""
    before = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


@cache
def _versions(packages: tuple[str, ...]) -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in (*_PACKAGES, *packages):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
