"""The cost of the time after the horizon, as cuts on the water that is left."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, each_unit, known, label, name_is_free, unit_names
from hydrothermal.data.schema.values import FrozenDict, Number, Part, Table, field


class Cut(Part):
    """A cut is `constant + Σ slope × final volume`. The maximum over all cuts is added to `cost`."""

    constant: Number = field("The cut's value with every reservoir empty", "money", 0.0)
    slopes: Table[Number] = field("By reservoir; negative where water saves money", "money/volume", FrozenDict())


def check(raw: Raw) -> Iterator[Finding]:
    if raw.get("future_cost"):
        yield from name_is_free(raw, "future_cost")
    seen = set(unit_names(raw, "reservoir"))
    for at, cut in each_unit(raw, "future_cost"):
        for name in cut.get("slopes") or ():
            if label(name) not in seen:
                yield from known(unit_names(raw, "reservoir"), (*at, "slopes", name), name, "reservoir")
                seen.add(label(name))
