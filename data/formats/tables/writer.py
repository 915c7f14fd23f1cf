"""A case as tables, with every column of the format, so that a converted case serves as a template."""

import math
from collections.abc import Iterator
from typing import Any

from hydrothermal.data.case import Case
from hydrothermal.data.formats.tables import layout
from hydrothermal.data.formats.tables.layout import Key
from hydrothermal.data.schema.objectives import Emission

Rows = list[list[Any]]


def _at(value: Any, key: Key) -> Any:
    """The value under a key, or None if it is absent or is a list, which stands in another table."""
    for part in key:
        value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
    if value == math.inf:
        return "inf"  # a workbook has no such number
    return value if isinstance(value, str | int | float) else None


def _records(keys: list[Key], parts: Any) -> Rows:
    return [[".".join(key) for key in keys], *([_at(part, key) for key in keys] for part in parts)]


def _settings(case: Case) -> Rows:
    values = {key: _at(case, tuple(key.split("."))) for key in layout.SETTINGS if key != "start"}
    if case.start and case.timezone and not case.start.tzinfo:
        values["start"] = case.start.isoformat(" ")  # the stamps have offsets, and this start has none
    if case.start and case.periods > 1:
        values["hours"] = None  # the stamps give it
    if case.start and isinstance(case.hours, float) and not (3600 * case.hours).is_integer():
        values["hours"] = case.hours
    return [["key", "value"], *map(list, values.items()), *([f"weights.{k}", w] for k, w in case.weights.items())]


def _series(case: Case) -> Rows:
    columns: dict[str, Any] = {"period": range(1, case.periods + 1)}
    if stamps := case.stamps:
        columns["time"] = [stamp.isoformat(" ") for stamp in stamps]
    given = {"hours": case.hours, "demand": case.demand} | {
        f"inflow:{plant.name}": plant.inflow for plant in case.reservoir
    }
    given |= {f"{key}:{farm.name}": getattr(farm, key) for farm in case.wind for key in ("power", "speed")}
    columns |= {header: values for header, values in given.items() if isinstance(values, tuple)}
    return [list(columns), *map(list, zip(*columns.values()))]


def _units(case: Case, kind: str) -> Rows:
    parts = getattr(case, kind)
    emissions = dict.fromkeys(name for part in parts for name in getattr(part, "emissions", ()))
    rows = _records(
        layout.COLUMNS[kind] + [("emissions", n, term) for n in emissions for term in Emission.model_fields], parts
    )
    for key in layout.BY_UNIT_UNCERTAINTY:
        by_unit = getattr(case.uncertainty, key, None)
        if isinstance(by_unit, dict) and any(part.name in by_unit for part in parts):
            rows = [[*row, value] for row, value in zip(rows, [key, *(by_unit.get(part.name) for part in parts)])]
    return rows


def _small_tables(case: Case) -> Iterator[tuple[str, Rows]]:
    planes = [{"reservoir": plant.name, **dict(plane)} for plant in case.reservoir for plane in plant.planes]
    zones = [(unit.name, unit.prohibited_power) for unit in case.thermal]
    zones += [(plant.name, plant.prohibited_discharge) for plant in case.reservoir]
    past = [
        {"reservoir": plant.name, "flow": flow, "hours": plant.past_hours and plant.past_hours[index]}
        for plant in case.reservoir
        for index, flow in enumerate(plant.past_release if isinstance(plant.past_release, tuple) else ())
    ]
    for name, parts in (
        ("planes", planes),
        ("zones", [{"unit": unit, "low": low, "high": high} for unit, own in zones for low, high in own]),
        ("past_releases", past),
        ("coefficients", case.uncertainty.coefficients if case.uncertainty else ()),
    ):
        yield name, _records(layout.COLUMNS[name], parts)
    if losses := case.losses:
        slopes = losses.B0 or [None] * len(losses.units)
        yield (
            "losses",
            [["unit", *losses.units, "B0"], *([n, *row, b] for n, row, b in zip(losses.units, losses.B, slopes))],
        )
    if case.uncertainty and not isinstance(links := case.uncertainty.correlation_power, float):
        yield "correlations", [["unit", *links.units], *([name, *row] for name, row in zip(links.units, links.matrix))]


def tables(case: Case) -> dict[str, Rows]:
    """Each table that has rows, with its header as the first. A blank cell is None."""
    found = {"settings": _settings(case), "series": _series(case)} | {kind: _units(case, kind) for kind in layout.PARTS}
    return {name: rows for name, rows in (found | dict(_small_tables(case))).items() if len(rows) > 1}
