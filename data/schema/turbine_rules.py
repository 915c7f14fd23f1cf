"""The rules for turbines and conduits, and for a reservoir that has turbines."""

from collections.abc import Iterator
from itertools import pairwise

from hydrothermal.data.errors import Location, Missing
from hydrothermal.data.schema import levels
from hydrothermal.data.schema.raw import Finding, Raw, each_unit, in_order, known, label, unit_names
from hydrothermal.data.schema.turbines import reservoirs_with_turbines

_OF_THE_TURBINES = {
    "commitment": "a plant with turbines is committed turbine by turbine; move this to its turbines",
    "must_run": "a plant with turbines is committed turbine by turbine; move this to its turbines, or give q_min",
}


def check(raw: Raw) -> Iterator[Finding]:
    if not raw.get("turbine") and not raw.get("conduit"):
        return
    if raw.get("turbine") and (units := raw.get("units", {})) is not None and not units.keys() & {"flow", "volume"}:
        yield ("units",), "are needed to compute a turbine's output; give units.flow and units.volume, as m3/s and hm3"
    yield from _names(raw)
    yield from _conduits(raw)
    yield from _plants(raw)
    yield from in_order(raw, ("q_min", "q_max"), ("p_min", "p_max"), kinds=("turbine",))
    reservoirs = set(unit_names(raw, "reservoir"))
    for at, turbine in each_unit(raw, "turbine"):
        yield from known(reservoirs, (*at, "reservoir"), turbine.get("reservoir"), "reservoir")
        yield from _hill_chart(at, turbine)
        yield from _generator(at, turbine)


def _names(raw: Raw) -> Iterator[Finding]:
    seen, numbered = set(unit_names(raw)), set[str]()
    for at, turbine in each_unit(raw, "turbine"):
        if turbine.get("name") is None:
            continue
        name, count = label(turbine["name"]), int(turbine.get("count") or 1)
        names = [name, *(f"{name} {n}" for n in range(1, count + 1) if count > 1)]
        numbered.update(names[1:])
        if taken := next((one for one in names if one in seen), None):
            note = " (`count` makes the names NAME 1, NAME 2 and so on)" if taken in numbered else ""
            yield (*at, "name"), f"two units or turbines are named {taken!r}{note}; rename one"
        seen.update(names)


def _conduits(raw: Raw) -> Iterator[Finding]:
    names, reservoir_of = set[str](), dict[str, str]()
    for at, conduit in each_unit(raw, "conduit"):
        if conduit.get("name") is not None:
            if (name := label(conduit["name"])) in names:
                yield (*at, "name"), f"two conduits are named {name!r}; rename one"
            names.add(name)
    reservoirs = set(unit_names(raw, "reservoir"))
    for at, turbine in each_unit(raw, "turbine"):
        own, reservoir = set[str](), label(turbine.get("reservoir"))
        for index, given in enumerate(turbine.get("conduits") or ()):
            place, name = (*at, "conduits", index), label(given)
            if given is None or name not in names:
                yield from known(names, place, given, "conduit")
            elif name in own:
                yield place, f"{name!r} is named twice; remove one"
            elif reservoir in reservoirs and (other := reservoir_of.setdefault(name, reservoir)) != reservoir:
                yield place, f"{name!r} also feeds turbines of {other!r}; give each reservoir its own conduits"
            own.add(name)


def _plants(raw: Raw) -> Iterator[Finding]:
    with_turbines = reservoirs_with_turbines(raw)
    for at, plant in each_unit(raw, "reservoir"):
        if label(plant.get("name")) not in with_turbines:
            continue
        if not levels.given(plant, *levels.LEVEL_CURVES):
            yield at, Missing("has turbines, whose head needs its level; give level_points or level_polynomial")
        if not levels.given(plant, *levels.TAILWATERS) and plant.get("backwater", False) is False:
            keys = ", ".join(levels.TAILWATERS)
            fix = f"give {keys} or backwater; write tailwater = 0 if the level curve is the gross head"
            yield at, Missing(f"has turbines, whose head needs the level below the plant; {fix}")
        for key, message in _OF_THE_TURBINES.items():
            if any(value) if isinstance(value := plant.get(key), list) else value:
                yield (*at, key), message
        if plant.get("negative_power") == "clip":
            yield (*at, "negative_power"), "a turbine's output is never negative, so nothing is clipped; remove this"


def _shares(at: Location, points: list[list[float]], allows_zero: bool) -> Iterator[Finding]:
    """Report the first point whose efficiency is no share of 1."""
    for index, (_, share) in enumerate(points):
        if share > 1:
            yield (*at, index), f"the efficiency {share:g} is above 1; give shares, not percent: write 90% as 0.9"
            return
        if share < 0 or not (share or allows_zero):
            yield (*at, index), f"the efficiency must lie above 0, but is {share:g}"
            return


def _hill_chart(at: Location, turbine: Raw) -> Iterator[Finding]:
    if len(stated := levels.given(turbine, "efficiency", "efficiency_curves")) != 1:
        both = "stands beside efficiency_curves; keep one of the two"
        yield (*at, "efficiency"), both if stated else Missing("is missing; give one number, or efficiency_curves")
    place, curves = (*at, "efficiency_curves"), turbine.get("efficiency_curves") or []
    yield from (found := list(levels.curve_family(place, curves, "head")))
    if found or not curves or not all(curve and all(curve.get("points") or [None]) for curve in curves):
        return
    tables = [curve["points"] for curve in curves]
    wrong = (one for i, points in enumerate(tables) for one in _shares((*place, i, "points"), points, True))
    if first_wrong := next(wrong, None):
        yield first_wrong
    start, end = max(points[0][0] for points in tables), min(points[-1][0] for points in tables)
    if (smallest := min(points[0][0] for points in tables)) < 0:
        yield place, f"has the flow {smallest:g}, and a flow is never negative; for pumping, add a pump"
    elif start > end:
        common = "the flow must stay where every curve is defined, so extend them to a common range"
        yield place, f"one curve ends at a flow of {end:g}, and another begins at {start:g}; {common}"
    else:
        q_min, q_max = turbine.get("q_min"), turbine.get("q_max")
        covered = f"outside the flows from {start:g} to {end:g} that efficiency_curves covers; correct one of them"
        if q_min is not None and q_min > end:
            yield (*at, "q_min"), f"{q_min:g} is {covered}"
        if q_max is not None and not isinstance(q_max, str) and q_max < start:
            yield (*at, "q_max"), f"{q_max:g} is {covered}"


def _generator(at: Location, turbine: Raw) -> Iterator[Finding]:
    if not all(points := turbine.get("generator_points") or [None]):
        return
    if turbine.get("generator_efficiency") not in (None, 1):
        yield (*at, "generator_efficiency"), "stands beside generator_points; keep one of the two"
    place = (*at, "generator_points")
    yield from (found := list(_shares(place, points, False)))
    if points[0][0] < 0:
        yield (*place, 0), f"has the output {points[0][0]:g}, and a turbine's output is never negative"
    for index, ((before, first), (after, second)) in enumerate(() if found else pairwise(points), 1):
        if after / second <= before / first:
            yield (
                (*place, index),
                f"{after:g} MW would need no more shaft power ({after / second:.4g} MW) than {before:g} MW does "
                f"({before / first:.4g} MW), so the output is not unique; correct these two efficiencies",
            )
            return
