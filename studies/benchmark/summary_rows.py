"""The figures of a benchmark as plain rows, from which every output is made."""

from collections.abc import Sequence
from itertools import product

from hydrothermal.data.formats.tables.targets import csv_text
from hydrothermal.studies.benchmark import ranking, scores
from hydrothermal.studies.benchmark.running import ExperimentRuns


class SummaryRows:
    def __init__(self, experiment_runs: ExperimentRuns) -> None:
        experiment = experiment_runs.experiment
        self.experiment_runs, self._cells = experiment_runs, list(product(experiment.systems, experiment.methods))
        self.rows = [scores.summary(experiment_runs, *cell) for cell in self._cells]
        objectives: dict[str, dict[str, dict[int, float]]] = {case: {} for case in experiment.systems}
        for case, method in self._cells:
            if (case, method) not in experiment.refusals:
                objectives[case][method] = scores.objectives(experiment_runs, case, method)
        self.ranking = ranking.rank(objectives, list(experiment.methods), experiment.stochastic)
        self.ranks = [{"method": method, "mean_rank": mean} for method, mean in self.ranking.mean_ranks.items()]
        self.notes = [*scores.notes(experiment_runs), *self.ranking.notes]

    def table(self, name: str) -> tuple[Sequence[str], list[scores.Row]]:
        """Return the columns and the rows of one of the DataFrames."""
        if name in ("runs", "history"):
            columns, rows = (
                (scores.RUN_COLUMNS, scores.runs) if name == "runs" else (scores.HISTORY_COLUMNS, scores.history)
            )
            return columns, [row for cell in self._cells for row in rows(self.experiment_runs, *cell)]
        if name == "pairs":
            return ranking.PAIR_COLUMNS, self.ranking.pairs
        listed = self.rows if name == "rows" else self.ranks
        return list(listed[0]), listed

    def csv_files(self) -> dict[str, bytes]:
        tables = {f"{name}.csv": self.table(name) for name in ("rows", "runs", "history", "ranks", "pairs")}
        return {
            file: csv_text([columns, *(row.values() for row in rows)]).encode(errors="replace")
            for file, (columns, rows) in tables.items()
        }
