"""The best objective of each run, and the share of targets reached, against the evaluations."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.typical import objective_floor
from hydrothermal.studies.benchmark import scores
from hydrothermal.studies.benchmark.running import ExperimentRuns

TARGETS = np.geomspace(1e-1, 1e-5, 21)
"""The targets, as excesses over the best known objective. Measured from a weak bound, few could be reached."""
_CHECKPOINTS = 150
"""The number of points on a convergence curve. It trades smoothness against the size of the report."""


def checkpoints(budget: int) -> Array:
    return np.unique(np.geomspace(1, budget, _CHECKPOINTS).round())


def black_box_methods(experiment_runs: ExperimentRuns) -> list[str]:
    """Return the methods that used the black box, and whose progress is therefore known in evaluations."""
    cases, methods = experiment_runs.experiment.systems, experiment_runs.experiment.methods
    return [
        one
        for one in methods
        if any(run["evaluations"] for case in cases for run in scores.runs(experiment_runs, case, one))
    ]


def best_so_far(experiment_runs: ExperimentRuns, case: str, method: str, at: Array) -> Array:
    """Return the best objective by run (rows) and count in `at` (columns), infinite until a point is feasible."""
    rows = {seed: np.full(len(at), np.inf) for seed in experiment_runs.runs_of(case, method)}
    for step in scores.history(experiment_runs, case, method):
        rows[step["seed"]][at >= step["evaluations"]] = step["objective"]
    return np.array(list(rows.values())).reshape(len(rows), len(at))


def share_reached(experiment_runs: ExperimentRuns, method: str, at: Array) -> Array:
    """Return the share of targets reached, averaged equally over the cases that have a known schedule."""
    shares = []
    for case, system in experiment_runs.experiment.systems.items():
        found = [
            value
            for one in experiment_runs.experiment.methods
            for value in scores.objectives(experiment_runs, case, one).values()
        ]
        known = experiment_runs.references[case].best_known
        best, curves = min([*found, np.inf if known is None else known]), best_so_far(experiment_runs, case, method, at)
        if np.isfinite(best):
            levels = best + TARGETS * max(abs(best), objective_floor(system))
            shares.append((curves[..., None] <= levels).mean(axis=(0, 2)) if len(curves) else np.zeros(len(at)))
    return np.mean(shares, axis=0) if shares else np.zeros(len(at))
