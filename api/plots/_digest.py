"""What matters in a schedule, as text for the terminal and the report. Plotly and pandas are not imported here."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hydrothermal.data.schema.raw import KINDS
from hydrothermal.models.arrays import Array
from hydrothermal.models.referee.common import judged
from hydrothermal.plots._binding import NEAR, reached
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.summary import figure
from hydrothermal.solvers.results.verdict import inside

Lines = list[tuple[str, str]]

MOST_UNITS = 15
_MOST_NAMES, _MOST_RUNS = 3, 3
_PARTS = {
    "thermal": "thermal",
    "market": "bought less sold",
    "reservoir": "water left",
    "deficit": "not served",
    "future_cost": "the future",
}


def number(value: float) -> str:
    return f"{value:z,.2f}"


def _when(flags: Array) -> str:
    """Such as `3, 7–9`, or `9 periods in 3–20` where a list would be long."""
    runs = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)
    if len(runs) > _MOST_RUNS:
        return f"{flags.sum()} periods in {runs[0, 0] + 1}–{runs[-1, 1]}"
    return ", ".join(str(last) if last == before + 1 else f"{before + 1}–{last}" for before, last in runs)


def _few(entries: list[str]) -> str:
    more = len(entries) - _MOST_NAMES
    return ", ".join(entries[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _cost(result: Result) -> Lines:
    """By kind, with the largest units of each. A cost of one part needs no list."""
    parts, system = result.cost_parts or {}, inside(result).system
    if len(parts) < 2:
        return []
    kinds, by_kind = {name: kind for kind in KINDS for name in system.owners((kind,))}, defaultdict(list)
    for name in sorted(parts, key=lambda name: -abs(parts[name])):
        by_kind[kinds.get(name, name)].append(name)
    totals = {kind: number(sum(parts[name] for name in names)) for kind, names in by_kind.items()}
    width, lines = max(map(len, totals.values())), []
    for kind, label in _PARTS.items():
        names = by_kind[kind]
        if kind in KINDS and names:
            largest = _few([f"{name} {number(parts[name])}" for name in names]) if names[1:] else names[0]
            lines.append((label, f"{totals[kind]:>{width}}  ({largest})"))
        elif names and parts[kind]:
            lines.append((label, f"{totals[kind]:>{width}}"))
    return lines


def _binding(result: Result) -> Lines:
    state, lines = inside(result).evaluation, []
    assert state is not None
    if (deficit := state.derived["deficit"]).any():
        lines.append(("not served", f"{number(float(deficit @ state.system.hours))} MWh ({_when(deficit > 0)})"))
    for name, cap in result.case.caps.items():
        total, price = float(state.total(name)), (result.cap_price or {}).get(name)
        standing = "reached" if cap - total <= NEAR * (abs(cap) or 1.0) else f"not reached, at {figure(total)}"
        lines.append(
            (f"{name} cap", f"{figure(cap)}, {standing}" + ("" if price is None else f"; price {figure(price)}"))
        )
    for limit, periods in reached(state):
        dated = result.case.periods > 1
        lines.append((limit, _few([f"{name} ({_when(flags)})" if dated else name for name, flags in periods.items()])))
    return lines


def _prices(result: Result) -> Lines:
    if (price := inside(result).values("price")) is None or len(price) == 1:
        return []

    def periods(flags: Array) -> str:
        stamps, first = result.case.stamps, int(flags.argmax())
        since = f", first at {stamps[first]:%Y-%m-%d %H:%M}" if stamps else ""
        return f"({_when(flags)}{since})"

    known, hours = ~np.isnan(price), inside(result).system.hours
    lines = [] if known.all() else [("no more can be served", periods(~known))]
    if known.any():
        for label, level in (("highest", price[known].max()), ("lowest", price[known].min())):
            same = np.abs(price - level) <= NEAR * judged(level, np.abs(price[known]).max())
            lines.append((label, f"{number(level)} {periods(same)}"))
        lines.append(("mean over time", number(np.average(price[known], weights=hours[known]))))
    return lines


def sections(result: Result) -> Iterator[tuple[str, Lines]]:
    """Headings with their labels and values, for a result that has a schedule."""
    for heading, lines in (
        ("Parts of the cost", _cost(result)),
        ("What binds" + " (in which periods)" * (result.case.periods > 1), _binding(result)),
        ("Prices per MWh (in which periods)", _prices(result)),
    ):
        if lines:
            yield heading, lines


def units(result: Result, most: int | None = MOST_UNITS) -> tuple[list[str], list[list[str]]]:
    """A table of the units, the greatest energy first. Beyond `most`, the rest of each kind are summed."""
    system, power = inside(result).system, inside(result).by_unit("power") or {}
    ranked = sorted(power, key=lambda name: -np.abs(power[name]) @ system.hours)
    rows, rest = [(name, power[name][None]) for name in ranked[:most]], set(ranked[most:] if most else ())
    for kind in KINDS:
        if names := [name for name in system.owners((kind,)) if name in rest]:
            label = f"{len(names)} other {kind} units" if names[1:] else names[0]
            rows.append((label, np.array([power[name] for name in names])))
    draws = bool((system.p_min < 0).any())

    def figures(own: Array) -> list[float]:
        given, drawn = (part.sum(axis=0) @ system.hours for part in (own.clip(min=0), -own.clip(max=0)))
        return [*([given, drawn] if draws else [given]), own.sum(axis=0).min(), own.sum(axis=0).max()]

    header = ["unit", *(["given, MWh", "drawn, MWh"] if draws else ["energy, MWh"]), "least, MW", "most, MW"]
    return header, [[label, *map(number, figures(own))] for label, own in rows]
