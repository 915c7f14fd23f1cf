"""Write a result's files."""

import csv
import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hydrothermal.data.files import PathLike, json_text, write_files
from hydrothermal.models.arrays import Array


def known(value: Any) -> Any:
    """The value, or None for NaN and infinity, which JSON cannot hold."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def schedule_text(columns: Mapping[str, Array], stamps: list[str] | None) -> str:
    """A schedule as CSV. Each name stands behind a prefix, so a spreadsheet takes none for a formula."""
    table: dict[str, Any] = {name: values.tolist() for name, values in columns.items()}
    periods = range(1, len(next(iter(table.values()))) + 1)
    table = {"period": periods, **({"time": stamps} if stamps else {}), **table}
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(table), *zip(*table.values())])
    return text.getvalue()


def save(document: dict[str, Any], columns: Mapping[str, Array], target: PathLike) -> None:
    """A result with no schedule removes an earlier `schedule.csv`, which would otherwise pass for its own."""
    schedule = schedule_text(columns, document["time"]) if columns else None
    write_files({Path(target, "result.json"): json_text(document), Path(target, "schedule.csv"): schedule})
