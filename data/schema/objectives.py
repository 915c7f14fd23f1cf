"""Costs and emissions, and the weights that make one objective of them."""

from collections.abc import Iterable, Iterator

from hydrothermal.data.errors import suggest
from hydrothermal.data.schema.curves import Curve
from hydrothermal.data.schema.raw import Finding, Raw, each_unit, emission_names, label
from hydrothermal.data.schema.values import FrozenDict, NonNegative, Number, OneOrList, Part, Table, field

_RESERVED = ("cost", "loss", "risk", "discharge", "B")


class Emission(Curve):
    """A curve of output P, plus `exp_amplitude·exp(exp_rate·P)`."""

    exp_amplitude: Number = field("Factor of the exponential term", "emission/h", 0.0)
    exp_rate: Number = field("Rate of the exponential term", "1/MW", 0.0)


class Costed(Part):
    cost: Curve | None = field("Fuel cost as a curve of output; give this or `cost_points`", "money/h", None)
    cost_factor: OneOrList[NonNegative] = field("Multiplies the running cost, as a fuel price; a series", default=1.0)


class Emitting(Part):
    emissions: Table[Emission] = field("Emission curves by name; each name is an objective", "emission/h", FrozenDict())


def objective_names(emissions: Iterable[str], uncertain: bool) -> tuple[str, ...]:
    return ("cost", *dict.fromkeys(emissions), "loss", *(["risk"] if uncertain else []))


def check(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "thermal"):
        for name in unit.get("emissions") or ():
            if label(name) in _RESERVED:
                yield (*at, "emissions", name), "is the name of a built-in objective or curve; choose another"
    yield from unknown_objectives(raw, "weights")
    if (weights := raw.get("weights")) is not None and all(weight == 0 for weight in weights.values()):
        yield ("weights",), "at least one weight must be above zero"


def unknown_objectives(raw: Raw, key: str) -> Iterator[Finding]:
    known = objective_names(emission_names(raw), "uncertainty" in raw)
    for name in raw.get(key) or ():
        if label(name) not in known:
            fix = "it needs an `uncertainty` table" if name == "risk" else suggest(name, known)
            yield (key, name), f"the case has no such objective; {fix}"
