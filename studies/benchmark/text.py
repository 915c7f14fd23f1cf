"""The tables of a benchmark as cells of text, for the terminal, the page and LaTeX."""

from collections.abc import Iterable, Mapping
from typing import Any

from hydrothermal.solvers.results.status_text import PERCENT
from hydrothermal.studies.benchmark.ranking import Ranking

Cells = tuple[list[str], list[list[str]]]

FIGURES = ("best", "median", "mean", "worst", "deviation")


def _cell(value: Any, form: str = "") -> str:
    return "" if value is None else format(value, form)


def _form(objective: float | None) -> str:
    size = abs(objective or 0.0)
    return "z,.2f" if size >= 1000 else "z.4f" if size >= 1 or not size else ".4e"


def reference(row: Mapping[str, Any]) -> str:
    bound = row["reference"]
    kind = "optimum" if row["reference_kind"] == "optimum" else "proven bound"
    return "no proven bound" if bound is None else f"{kind} {_cell(bound, _form(bound))}"


def scores(rows: Iterable[Mapping[str, Any]]) -> Cells:
    forms = {"feasible_share": ".0%", "excess": PERCENT, "evaluations": ",d"}
    cells = [
        [
            row["method"],
            *(_cell(row[key], _form(row["reference"] or row["best"])) for key in FIGURES),
            *(_cell(row[key], forms[key]) for key in forms),
        ]
        for row in rows
    ]
    return ["method", *FIGURES, "feasible", "excess", "evaluations"], cells


def ranks(ranking: Ranking) -> Cells:
    return ["method", "mean rank"], [[method, _cell(mean, ".2f")] for method, mean in ranking.mean_ranks.items()]


def pairs(ranking: Ranking) -> Cells:
    cells = [
        [
            pair["case"],
            f"{pair['method']} and {pair['other']}",
            pair["verdict"] if pair["better"] is None else f"{pair['better']} is better",
            pair["test"],
            *(f"{pair[key]:.2g}" for key in ("p_value", "p_holm")),
        ]
        for pair in ranking.pairs
    ]
    return ["case", "pair", "finding", "test", "p", "p (Holm)"], cells
