"""Reservoirs: their storage, their end conditions, and the river between them."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import product

from hydrothermal.data.errors import Location
from hydrothermal.data.schema.raw import (
    Finding,
    Raw,
    each_unit,
    in_order,
    known,
    label,
    last,
    name_is_free,
    ordered,
    unit_names,
)
from hydrothermal.data.schema.values import (
    Flag,
    Name,
    NonNegative,
    NonNegativeOrInf,
    Number,
    OneOrList,
    Part,
    Positive,
    UpperLimits,
    field,
)


class Stored(Part):
    inflow: OneOrList[Number] = field("Natural inflow, a series", "flow", 0.0)
    v_initial: NonNegative = field("Volume before the first period; or give `level_initial`", "volume")
    v_min: OneOrList[NonNegative] = field("Minimum volume at the end of a period, a series", "volume", 0.0)
    v_max: UpperLimits = field("Maximum volume at the end of a period, a series", "volume", None)
    q_min: OneOrList[NonNegative] = field("Minimum discharge, a series", "flow", 0.0)
    q_max: UpperLimits = field("Maximum discharge, a series", "flow", None)
    spill_max: OneOrList[NonNegativeOrInf] = field(
        'Greatest spill, a series; `inf` for no limit, in JSON `"inf"`', "flow", 0.0
    )
    spill_cost: NonNegative = field("Cost of the spilled volume, added to `cost`", "money/volume", 0.0)


class Ending(Part):
    v_final: NonNegative | None = field("Volume required at the end", "volume", None)
    water: NonNegative | None = field("Total volume that must pass through the turbines", "volume", None)
    end_value: Number | None = field("Value of the final volume, subtracted from `cost`", "money/volume", None)


class Cascaded(Part):
    downstream: Name | None = field("The reservoir that receives discharge and spill", default=None)
    delay: NonNegative = field("Travel time to `downstream`", "h", 0.0)
    past_release: OneOrList[NonNegative] = field(
        "Release before the horizon: a constant, or a list, oldest first. Releases before the list are zero",
        "flow",
        0.0,
    )
    past_hours: tuple[Positive, ...] | None = field(
        "Length of each entry of `past_release`, if not that of the first period", "h", None
    )
    value_in_transit: Flag = field(
        "Whether released water that is still in the river at the end counts in the `end_value` and the cuts of the "
        "reservoir that will receive it",
        default=False,
    )


class Spillway(Part):
    spill_to: Name | None = field("The reservoir that receives the spill, if not `downstream`", default=None)
    spill_delay: NonNegative | None = field(
        "Travel time of the spill; by default 0 to `spill_to`, and `delay` to `downstream`", "h", None
    )
    past_spill: OneOrList[NonNegative] = field(
        "Like `past_release`, for the spill. Needs `spill_to` or `spill_delay`; `past_release` then excludes spill",
        "flow",
        0.0,
    )


def check(raw: Raw) -> Iterator[Finding]:
    yield from in_order(raw, ("q_min", "q_max"), ("v_min", "v_max"))
    for at, unit in each_unit(raw, "reservoir"):
        yield from ordered(at, "v_min", "v_final", last(unit.get("v_min")), unit.get("v_final"))
        yield from ordered(at, "v_final", "v_max", unit.get("v_final"), last(unit.get("v_max")))
        pasts, lengths = [unit.get(key, 0) for key in ("past_release", "past_spill")], unit.get("past_hours")
        counts = {len(past) for past in pasts if isinstance(past, list)}
        if lengths is not None and None not in pasts and counts != {len(lengths)}:
            yield (*at, "past_hours"), "needs past_release to be a list of the same length, and so any past_spill"
        if "spill_delay" in unit and not unit.keys() & {"spill_to", "downstream"}:
            yield (*at, "spill_delay"), "the spill goes nowhere; give spill_to or downstream"
        if unit.get("past_spill") and not unit.keys() & {"spill_to", "spill_delay"}:
            yield (*at, "past_spill"), "needs spill_to or spill_delay; else add it to past_release"
        if unit.get("value_in_transit") and not unit.keys() & {"spill_to", "downstream"}:
            yield (*at, "value_in_transit"), "the water goes to no reservoir; give downstream or spill_to"
    if any(unit.get("spill_cost") for _, unit in each_unit(raw, "reservoir")):
        yield from name_is_free(raw, "spill_cost")
    yield from _rivers(raw)


def _rivers(raw: Raw) -> Iterator[Finding]:
    reservoirs, links = set(unit_names(raw, "reservoir")), dict[tuple[str, str], Location]()
    for (at, unit), key in product(each_unit(raw, "reservoir"), ("downstream", "spill_to")):
        if unit.get(key) is not None and label(unit[key]) not in reservoirs:
            yield from known(reservoirs, (*at, key), unit[key], "reservoir")
        elif unit.get(key) is not None and unit.get("name") is not None:
            links.setdefault((label(unit["name"]), label(unit[key])), (*at, key))
    order = unit_names(raw, "reservoir")
    while links:
        sorter: TopologicalSorter[str] = TopologicalSorter()
        for source, target in links:
            sorter.add(target, source)
        try:
            return sorter.prepare()
        except CycleError as error:
            circle = error.args[1][:-1]
        first = circle.index(min(circle, key=order.index))
        circle = circle[first:] + circle[: first + 1]
        place = links[circle[-2], circle[-1]]
        yield place, f"the river flows in a circle ({' → '.join(circle)}); remove one link, or make it a pump"
        links = {link: at for link, at in links.items() if link[0] not in circle}
