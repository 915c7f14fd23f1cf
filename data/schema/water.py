"""Reservoirs: their storage, their end conditions, and the river between them."""

from collections.abc import Iterator

from hydrothermal.data.errors import suggest
from hydrothermal.data.schema.explain import Finding
from hydrothermal.data.schema.raw import Raw, each_unit, in_order, label, unit_names
from hydrothermal.data.schema.values import (
    Name,
    NonNegative,
    NonNegativeOrInf,
    Number,
    OneOrList,
    Part,
    Positive,
    UpperLimit,
    field,
)


class Stored(Part):
    inflow: OneOrList[Number] = field("Natural inflow, a series", "flow", 0.0)
    v_initial: NonNegative = field("Volume before the first period", "volume")
    v_min: NonNegative = field("Least volume at the end of a period", "volume", 0.0)
    v_max: UpperLimit = field("Greatest volume at the end of a period", "volume", None)
    q_min: NonNegative = field("Least discharge", "flow", 0.0)
    q_max: UpperLimit = field("Greatest discharge", "flow", None)
    spill_max: NonNegativeOrInf = field('Greatest spill; `inf` for no limit, in JSON `"inf"`', "flow", 0.0)


class Ending(Part):
    v_final: NonNegative | None = field("Volume required at the end", "volume", None)
    water: NonNegative | None = field("Total required through the turbines", "volume", None)
    end_value: Number | None = field("Worth of the volume left at the end, taken off `cost`", "money/volume", None)


class Cascaded(Part):
    downstream: Name | None = field("The reservoir that receives discharge and spill", default=None)
    delay: NonNegative = field("Travel time to `downstream`", "h", 0.0)
    past_release: OneOrList[NonNegative] = field(
        "Release before the horizon: one number, or a list, oldest first, with nothing before it", "flow", 0.0
    )
    past_hours: tuple[Positive, ...] | None = field(
        "Length of each entry of `past_release`, if not that of the first period", "h", None
    )


def check(raw: Raw) -> Iterator[Finding]:
    yield from in_order(raw, ("q_min", "q_max"), ("v_min", "v_max"), ("v_min", "v_final"), ("v_final", "v_max"))
    for at, unit in each_unit(raw, "reservoir"):
        past, lengths = unit.get("past_release", 0), unit.get("past_hours")
        if lengths is not None and past is not None and (not isinstance(past, list) or len(past) != len(lengths)):
            yield (*at, "past_hours"), "needs past_release to be a list of the same length"
    yield from _rivers(raw)


def _rivers(raw: Raw) -> Iterator[Finding]:
    reservoirs = unit_names(raw, "reservoir")
    known, flows_to, places = set(reservoirs), {}, {}
    for at, unit in each_unit(raw, "reservoir"):
        if unit.get("downstream") is None:
            continue
        target = label(unit["downstream"])
        if target not in known:
            yield (*at, "downstream"), f"no reservoir is named {target!r}; {suggest(target, reservoirs)}"
        elif unit.get("name") is not None:
            flows_to[label(unit["name"])], places[label(unit["name"])] = target, at
    while flows_to:
        path = [next(iter(flows_to))]
        while path[-1] in flows_to:
            path.append(flows_to.pop(path[-1]))
        if path[-1] in path[:-1]:
            circle = " → ".join(path[path.index(path[-1]) :])
            yield (*places[path[-2]], "downstream"), f"the river flows in a circle ({circle}); remove one link"
