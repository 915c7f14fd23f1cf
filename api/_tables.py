"""Studies as tables of text, for the terminal and for reports."""

from typing import Any

import pandas as pd

TextTable = tuple[list[str], list[list[str]]]


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows with their index, as JSON-ready data with None for what is not known."""
    rows = table.reset_index().to_dict("records")
    return [{key: None if pd.isna(value) else value for key, value in row.items()} for row in rows]


def formatted(rows: list[dict[str, Any]], formats: dict[str, str]) -> TextTable:
    cells = [["" if row[key] is None else format(row[key], form) for key, form in formats.items()] for row in rows]
    return [key.replace("max_", "").replace("_", " ") for key in formats], cells


def comparison(rows: list[dict[str, Any]]) -> TextTable:
    if all(row["runs"] == 1 for row in rows):
        figures = {"objective": ",.4f", "excess": ".1e", "max_violation": ".0e", "iterations": "d"}
    else:
        figures = dict.fromkeys(["best", "mean", "worst", "deviation"], ",.2f")
        figures |= {"excess": ".1e", "feasible_share": ".0%"}
    return formatted(rows, {"method": "", "status": "", **figures, "seconds": ".3f"})
