"""The public result of a benchmark, with its tables as DataFrames."""

import copy
import math
from html import escape
from typing import Any

import pandas as pd

from hydrothermal.data.errors import InputError, suggest
from hydrothermal.solvers.results.result import Result
from hydrothermal.studies.benchmark import latex, text
from hydrothermal.studies.benchmark.summary_rows import SummaryRows

_COUNT_COLUMNS = ("runs", "evaluations")
_UNCONVERTED_COLUMNS = (
    "case",
    "method",
    "other",
    "seed",
    "status",
    "reference_kind",
    "test",
    "better",
    "verdict",
    "message",
)
_INDEXES = {
    "rows": ["case", "method"],
    "runs": ["case", "method", "seed"],
    "history": ["case", "method", "seed"],
    "ranks": ["method"],
    "pairs": ["case", "method", "other"],
}


class Benchmark:
    """What `benchmark` returns. The tables are DataFrames, in which what is not known is missing."""

    def __init__(self, summary_rows: SummaryRows) -> None:
        self._summary_rows = summary_rows

    def _frame(self, name: str) -> pd.DataFrame:
        columns, rows = self._summary_rows.table(name)
        kinds = {key: "Int64" if key in _COUNT_COLUMNS else float for key in columns if key not in _UNCONVERTED_COLUMNS}
        return pd.DataFrame(rows, columns=list(columns)).astype(kinds).set_index(_INDEXES[name])

    @property
    def rows(self) -> pd.DataFrame:
        """By case and method: statistics over the feasible runs, and their excess over the optimum or bound."""
        return self._frame("rows")

    @property
    def runs(self) -> pd.DataFrame:
        """By case, method and seed: each run's verified objective."""
        return self._frame("runs")

    @property
    def history(self) -> pd.DataFrame:
        """A row for each improvement in a run on the black box: its evaluations so far, and its best objective."""
        return self._frame("history")

    @property
    def ranks(self) -> pd.DataFrame:
        """Each method's mean rank, the best first. `attrs["friedman"]` is Friedman's test of them."""
        table = self._frame("ranks")
        table.attrs = {"friedman": dict(self._summary_rows.ranking.friedman)}
        return table

    @property
    def pairs(self) -> pd.DataFrame:
        """For each case and pair of methods, a rank test with Holm's correction."""
        return self._frame("pairs")

    @property
    def notes(self) -> list[str]:
        """What Friedman's test found, and what limits the figures: too few runs, no bound, or an interruption."""
        return list(self._summary_rows.notes)

    def result(self, case: str, method: str, seed: int | None = None) -> Result:
        """Return the result of one run, by default the best."""
        experiment_runs = self._summary_rows.experiment_runs
        for kind, name, known in (
            ("case", case, experiment_runs.references),
            ("method", method, experiment_runs.experiment.methods),
        ):
            if name not in known:
                raise InputError(f"the benchmark has no {kind} {name!r}; {suggest(str(name), known)}")
        runs = [run for run_seed, run in experiment_runs.runs_of(case, method).items() if seed in (None, run_seed)]
        if not (results := [run for run in runs if isinstance(run, Result)]):
            wanted = "" if seed is None else f" with seed {seed}"
            raise InputError(f"{method} has no result on {case}{wanted}; see `runs` for those that were made")
        return min(results, key=lambda run: math.inf if run.objective is None else run.objective)

    def to_dict(self) -> dict[str, Any]:
        """Return `rows` and `ranks` as JSON-ready data."""
        found = self._summary_rows
        ranks = {"methods": found.ranks, "friedman": found.ranking.friedman, "pairs": found.ranking.pairs}
        return copy.deepcopy({"rows": found.rows, "ranks": ranks | {"notes": found.notes}})

    def to_latex(self) -> str:
        """Return `rows` as a LaTeX `tabular`."""
        return latex.table(self._summary_rows.rows, self._summary_rows.notes)

    def _summary(self) -> pd.DataFrame:
        """Return the figures that the command prints, as a table of text."""
        rows = self._summary_rows.rows
        header, cells = text.scores(rows)
        table = pd.DataFrame([line[1:] for line in cells], self.rows.index, header[1:])
        table["reference"] = [text.reference(row) for row in rows]
        if any(row["message"] for row in rows):
            table["message"] = [row["message"] or "" for row in rows]
        return table

    def __repr__(self) -> str:
        return "\n\n".join([self._summary().to_string(), self.ranks.round(2).to_string(), "\n".join(self.notes)])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return self._summary().to_html() + self.ranks.round(2).to_html(na_rep="") + notes


def summary_rows_of(benchmark: Benchmark) -> SummaryRows:
    return benchmark._summary_rows  # noqa: SLF001
