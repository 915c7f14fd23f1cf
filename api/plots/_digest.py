"""The key results of a schedule as text, for the terminal and the report. Plotly and pandas are not imported here."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hydrothermal.data.schema.raw import KINDS
from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier.residual import floored
from hydrothermal.plots import _congestion, _running
from hydrothermal.plots._binding import NEAR, reached
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.summary import Lines, figure, shows_earnings
from hydrothermal.solvers.results.verdict import inside

_MIN_PRICE_SHOWN = 0.005
"""A smaller price would be printed as 0.00."""
Table = tuple[list[str], list[list[str]]]

MOST_UNITS = 15
_MOST_NAMES, _MOST_RUNS = 3, 3
_OWNERS = (*KINDS, "turbine")
_PARTS = {
    "thermal": "thermal",
    "market": "bought less sold",
    "reservoir": "water left",
    "turbine": "turbine starts and stops",
    "spill_cost": "spill",
    "deficit": "not served",
    "future_cost": "the future",
}


def number(value: float) -> str:
    return f"{value:z,.2f}"


def when(flags: Array, most: int = _MOST_RUNS) -> str:
    """Describe the flagged periods, such as `3, 7–9`, or `9 periods in 3–20` where a list would be long."""
    runs = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)
    if len(runs) > most:
        return f"{flags.sum()} periods in {runs[0, 0] + 1}–{runs[-1, 1]}"
    return ", ".join(str(last) if last == before + 1 else f"{before + 1}–{last}" for before, last in runs)


def _few(entries: list[str]) -> str:
    more = len(entries) - _MOST_NAMES
    return ", ".join(entries[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def _dated(periods: dict[str, Array]) -> str:
    """List the first few names, each with its periods unless the case has only one."""
    return _few([f"{name} ({when(flags)})" if len(flags) > 1 else name for name, flags in periods.items()])


def _cost(result: Result) -> Lines:
    """List the cost by kind, with the largest units of each.

    Nothing is listed for a cost with only one part, or where the earnings of one market already tell all.
    """
    parts, system = result.cost_parts or {}, inside(result).system
    if len(parts) < 2 or (shows_earnings(system.case) and len(system.case.thermal) + len(system.case.market) < 2):
        return []
    kinds, by_kind = {name: kind for kind in _OWNERS for name in system.owners((kind,))}, defaultdict(list)
    for name in sorted(parts, key=lambda name: -abs(parts[name])):
        by_kind[kinds.get(name, name)].append(name)
    totals = {kind: number(sum(parts[name] for name in names)) for kind, names in by_kind.items()}
    width, lines = max(map(len, totals.values())), []
    for kind, label in _PARTS.items():
        names = by_kind[kind]
        if kind in _OWNERS and names:
            largest = _few([f"{name} {number(parts[name])}" for name in names]) if names[1:] else names[0]
            lines.append((label, f"{totals[kind]:>{width}}  ({largest})"))
        elif names and parts[kind]:
            lines.append((label, f"{totals[kind]:>{width}}"))
    return lines


def _commitment(result: Result) -> Lines:
    if not inside(result).system.commitment.units:
        return []
    names, on, _, starts, costs = _running.status(result)
    counts = dict.fromkeys(f"{count:,}" for count in (on.sum(axis=0).min(), on.sum(axis=0).max()))
    lines = [("units on", f"{' to '.join(counts)} of {len(names):,}")]
    rows = [row for row in np.lexsort((-starts.sum(axis=1), -costs)) if starts[row].any()]
    lines.append(("starts", f"{starts.sum():,}: {_dated({names[row]: starts[row] for row in rows})}" if rows else "0"))
    return lines + [("cost of starts and stops", number(costs.sum()))] * bool(costs.any())


def _network_and_reserves(result: Result) -> Iterator[tuple[str, str]]:
    if short := _congestion.unserved(result):
        yield "buses not served", _dated({name: row > 0 for name, row in short.items()})
    if result.case.line and (load := _congestion.loading(result)).congested:
        yield "congested lines", _dated({load.names[row]: load.full[row] for row in load.congested})
    if binding := [product for product in _running.products(result) if product.binds.any()]:
        yield "reserve", _dated({one.name: one.binds for one in sorted(binding, key=lambda one: -one.binds.sum())})


def _binding(result: Result) -> Lines:
    state, lines = inside(result).verification, []
    assert state is not None
    if (deficit := state.derived["deficit"]).any():
        lines.append(("not served", f"{number(float(deficit @ state.reading.hours))} MWh ({when(deficit > 0)})"))
    lines += _network_and_reserves(result)
    for name, cap in result.case.caps.items():
        total, price = float(state.total(name)), (result.cap_price or {}).get(name)
        state_of_cap = "reached" if cap - total <= NEAR * (abs(cap) or 1.0) else f"not reached, at {figure(total)}"
        lines.append(
            (f"{name} cap", f"{figure(cap)}, {state_of_cap}" + ("" if price is None else f"; price {figure(price)}"))
        )
    return lines + [(limit, _dated(periods)) for limit, periods in reached(inside(result).system, state)]


def _prices(result: Result) -> Lines:
    if (price := inside(result).values("price")) is None or len(price) == 1:
        return []

    def periods(flags: Array) -> str:
        stamps, first = result.case.stamps, int(flags.argmax())
        since = f", first at {stamps[first]:%Y-%m-%d %H:%M}" if stamps else ""
        return f"({when(flags)}{since})"

    known, hours = ~np.isnan(price), inside(result).system.hours
    lines = [] if known.all() else [("no more can be served", periods(~known))]
    if known.any() and number(price[known].max()) == number(price[known].min()):
        lines.append(("throughout" if known.all() else "otherwise", number(price[known].max())))
    elif known.any():
        for label, level in (("highest", price[known].max()), ("lowest", price[known].min())):
            same = np.abs(price - level) <= NEAR * floored(level, np.abs(price[known]).max())
            lines.append((label, f"{number(level)} {periods(same)}"))
        lines.append(("mean over time", number(np.average(price[known], weights=hours[known]))))
    return lines


def _bus_prices(result: Result) -> Lines:
    if (price := inside(result).values("bus_price")) is None or len(price) == 1:
        return []

    def places(flags: Array) -> str:
        rows = sorted(np.flatnonzero(flags.any(axis=1)).tolist(), key=lambda row: -flags[row].sum())
        return ("at buses " if rows[1:] else "at bus ") + _dated(
            {result.case.bus[row].name: flags[row] for row in rows}
        )

    known, (period, gap) = ~np.isnan(price), _congestion.widest(price)
    lines = [] if known.all() else [("no more can be served", places(~known))]
    if not gap:
        if known.any():
            lines.append(("spread", "none" + f", all at {number(price[known][0])}" * (result.case.periods == 1)))
        return lines
    for label, extreme in (("highest", price[known].max()), ("lowest", price[known].min())):
        same = np.abs(price - extreme) <= NEAR * floored(extreme, np.abs(price[known]).max())
        lines.append((label, f"{number(extreme)} {places(same)}"))
    return lines + [("widest spread", f"{number(gap)} ({period + 1})")] * (result.case.periods > 1)


def _reserve_prices(result: Result) -> Lines:
    """List the highest price of each reserve product that has one, in descending order."""
    found = []
    for name, *_, price, binds in _running.products(result):
        if price is not None and (top := np.nan_to_num(price[binds]).max(initial=0.0)) >= _MIN_PRICE_SHOWN:
            periods = f" ({when(price >= top * (1 - NEAR))})" * (len(price) > 1)
            found.append((top, f"{name} {number(top)}{periods}"))
    return [("highest", _few([words for _, words in sorted(found, reverse=True)]))] if found else []


def sections(result: Result) -> Iterator[tuple[str, Lines]]:
    """Yield each heading with its labels and values, for a result that has a schedule."""
    dated, averaged = " (in which periods)" * (result.case.periods > 1), len(result.case.bus) > 1
    for heading, lines in (
        ("Parts of the cost", _cost(result)),
        (f"What binds{dated}", _binding(result)),
        ("Prices per MWh" + ", the buses' mean by demand" * averaged + dated, _prices(result)),
        (f"Bus prices per MWh{dated}", _bus_prices(result)),
        (f"Reserve prices per MW and hour{dated}", _reserve_prices(result)),
        (f"Commitment{dated}", _commitment(result)),
    ):
        if lines:
            yield heading, lines


def units(result: Result, most: int | None = MOST_UNITS) -> Table:
    """Tabulate the units in descending order of energy. Those after the first `most` are summed by kind."""
    system, power = inside(result).system, inside(result).by_unit("power") or {}
    ranked = sorted(power, key=lambda name: -np.abs(power[name]) @ system.hours)
    rows, rest = [(name, power[name][None]) for name in ranked[:most]], set(ranked[most:] if most else ())
    for kind in KINDS:
        if names := [name for name in system.owners((kind,)) if name in rest]:
            label = f"{len(names)} other {kind} units" if names[1:] else names[0]
            rows.append((label, np.array([power[name] for name in names])))
    draws = bool((system.p_min < 0).any())

    def figures(outputs: Array) -> list[float]:
        given, drawn = (part.sum(axis=0) @ system.hours for part in (outputs.clip(min=0), -outputs.clip(max=0)))
        return [*([given, drawn] if draws else [given]), outputs.sum(axis=0).min(), outputs.sum(axis=0).max()]

    header = ["unit", *(["given, MWh", "drawn, MWh"] if draws else ["energy, MWh"]), "least, MW", "most, MW"]
    return header, [[label, *map(number, figures(outputs))] for label, outputs in rows]
