"""Costs and emissions, and the weights that make one objective of them."""

from collections.abc import Iterable, Iterator

from hydrothermal.data.errors import suggest
from hydrothermal.data.schema.curves import Curve
from hydrothermal.data.schema.explain import Finding
from hydrothermal.data.schema.raw import Raw, each_unit, emission_names, label
from hydrothermal.data.schema.values import FrozenDict, Number, Part, Table, field

_RESERVED = ("cost", "loss", "risk", "discharge", "B")


class Emission(Curve):
    """A curve of output P, plus `exp_amplitude·exp(exp_rate·P)`."""

    exp_amplitude: Number = field("Factor of the exponential term", "emission/h", 0.0)
    exp_rate: Number = field("Rate of the exponential term", "1/MW", 0.0)


class Costed(Part):
    cost: Curve = field("Fuel cost as a curve of output", "money/h")


class Emitting(Part):
    emissions: Table[Emission] = field("Emission curves by name; each name is an objective", "emission/h", FrozenDict())


def objective_names(emissions: Iterable[str], uncertain: bool) -> tuple[str, ...]:
    return ("cost", *dict.fromkeys(emissions), "loss", *(["risk"] if uncertain else []))


def check(raw: Raw) -> Iterator[Finding]:
    for at, unit in each_unit(raw, "thermal"):
        for name in unit.get("emissions") or ():
            if label(name) in _RESERVED:
                yield (*at, "emissions", name), "is the name of a built-in objective or curve; choose another"
    if (weights := raw.get("weights")) is None:
        return
    known = objective_names(emission_names(raw), "uncertainty" in raw)
    for name in weights:
        if label(name) not in known:
            mend = "it needs an `uncertainty` table" if name == "risk" else suggest(name, known)
            yield ("weights", name), f"the case has no such objective; {mend}"
    if all(weight == 0 for weight in weights.values()):
        yield ("weights",), "at least one weight must be above zero"
