"""Warnings about values in a valid case that are used as given but are probably mistakes."""

import math
from collections.abc import Iterator
from itertools import combinations

from hydrothermal.data.case import Case
from hydrothermal.data.formats.commitment_warnings import commitment_warnings
from hydrothermal.data.formats.head_warnings import head_warnings

_ROUNDING = 1e-9
"""Relative differences below this are floating-point error, and far smaller than a mistake in the data."""
_MISSING_VALUE_CODES = frozenset({-999.0, -9999.0, -99999.0, -999999.0})


def case_warnings(case: Case) -> Iterator[str]:
    """Yield a message for each likely mistake."""
    yield from _losses(case)
    yield from _pumps(case)
    yield from _footnote_as_bus(case)
    yield from _zero_limits(case)
    yield from commitment_warnings(case)
    yield from head_warnings(case)
    for unit in case.storage:
        if not case.series(unit.e_min)[0] <= unit.e_initial <= case.series(unit.e_max)[0]:
            yield f"{unit.name} starts at {unit.e_initial:g}, outside e_min and e_max, which hold from period 1 on"
    if case.deficit_cost is not None and not case.weights.get("cost") and "cost" not in case.caps:
        yield "deficit_cost counts only in `cost`, which has no weight and no cap, so demand goes unserved for free"
    for plant in case.reservoir:
        if codes := _MISSING_VALUE_CODES.intersection(case.series(plant.inflow)):
            yield f"the inflow of {plant.name} is {min(codes):g} in some period, which is often a code for no data"
        most = math.inf if plant.v_max is None else case.series(plant.v_max)[0]
        if not case.series(plant.v_min)[0] <= plant.v_initial <= most:
            start = f"{plant.v_initial:g}" if plant.level_initial is None else f"{plant.level_initial:g} m"
            low, high = (("v" if getattr(plant, f"level_{e}") is None else "level") + f"_{e}" for e in ("min", "max"))
            yield f"{plant.name} starts at {start}, outside {low} and {high}, which hold from period 1 on"
        if plant.downstream and isinstance(plant.past_release, tuple):
            covered = sum(plant.past_hours or [case.series(case.hours)[0]] * len(plant.past_release))
            if covered < plant.delay * (1 - _ROUNDING):
                yield (
                    f"past_release of {plant.name} covers {covered:g} h of a delay of {plant.delay:g} h; "
                    "the release before that counts as zero"
                )


def _pumps(case: Case) -> Iterator[str]:
    plants = {plant.name: plant for plant in case.reservoir}
    for pump in (pump for pump in case.pump if pump.consumption):
        upper = plants[pump.target]
        gives = upper.power.q if upper.power and not (upper.power.q2 or upper.power.vq) else 0.0
        if pump.reversible == pump.source and plants[pump.source].downstream == pump.target:
            yield f"{pump.name} moves water the same way as the turbines that it reverses; swap its source and target"
        elif upper.downstream == pump.source and gives > pump.consumption:
            yield (
                f"{pump.name} draws {pump.consumption:g} MW per unit of flow and {upper.name} gives {gives:g} back, "
                "which makes energy from nothing; consumption is a power per flow, and no efficiency"
            )


def _footnote_as_bus(case: Case) -> Iterator[str]:
    if len(case.bus) > 1 and " " in (last := case.bus[-1]).name and not any(case.series(last.demand)):
        used = {unit.bus for unit in case.plants} | {end for line in case.line for end in (line.source, line.target)}
        if last.name not in used:
            yield f"the last bus, {last.name!r}, has no line, no unit and no demand; if it is a footnote, remove it"


def _zero_limits(case: Case) -> Iterator[str]:
    closed = []
    for line in (line for line in case.line if line.reactance is not None and line.limit is not None):
        back = line.limit if line.reverse_limit is None else line.reverse_limit
        if line.limit == 0 or (isinstance(line.limit, tuple) and 0 in line.limit):
            periods = enumerate(zip(*map(case.series, (line.limit, back, line.outage))), 1)
            if first := next((t for t, values in periods if not any(values)), None):
                closed.append(f"{line.name} in period {first}")
    if closed:
        more = f", and {len(closed) - 5} more lines" if len(closed) > 5 else ""
        yield (
            f"a limit of 0 ({', '.join(closed[:5])}{more}) still ties the angles at the two ends of the line, and so "
            "blocks the lines in parallel with it; if it is out of service, give it an `outage` instead"
        )


def _losses(case: Case) -> Iterator[str]:
    if (losses := case.losses) is None:
        return
    matrix, names = losses.B, losses.units
    uneven = [(i, j) for i, j in combinations(range(len(names)), 2) if _differ(matrix[i][j], matrix[j][i])]
    if uneven:
        pairs = [
            f"B[{names[i]}, {names[j]}] = {matrix[i][j]:g} but B[{names[j]}, {names[i]}] = {matrix[j][i]:g}"
            for i, j in uneven[:5]
        ]
        more = f"; and {len(uneven) - 5} more pairs" if len(uneven) > 5 else ""
        yield f"the loss matrix is not symmetric and is used as given: {'; '.join(pairs)}{more}"
    peak = max(case.demand)
    loss = sum(map(sum, matrix)) * (peak / len(case.plants)) ** 2 / (losses.base_mva or 1)
    if loss > peak / 2 > 0:
        fix = "check base_mva" if losses.base_mva else "if B is per unit, set losses.base_mva, such as base_mva = 100"
        yield f"with equal shares, losses would be {loss:,.0f} MW at the peak demand of {peak:,.0f} MW; {fix}"


def _differ(first: float, second: float) -> bool:
    return abs(first - second) > _ROUNDING * max(abs(first), abs(second))
