"""A reservoir's level as a function of its volume, limits stated as levels, and the tailwater below its plant."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from hydrothermal.data import limits
from hydrothermal.data.errors import Location
from hydrothermal.data.schema.raw import Finding, Raw, each_unit, label
from hydrothermal.data.schema.values import (
    LEVEL_OF_VOLUME,
    Flag,
    NonNegative,
    Number,
    NumberOrInf,
    NumberOrMinusInf,
    OneOrList,
    Part,
    Points,
    UpperLimit,
    field,
    means_no_limit,
)


class TailwaterCurve(Part):
    """The tailwater level by outflow, at one level of the reservoir downstream."""

    downstream_level: Number = field("The level of `downstream` for which the curve holds", "m")
    points: Points = field("`[[outflow, level], …]`", "flow, m")


class Levelled(Part):
    level_points: Points = field("`[[volume, level], …]`; the level must rise with the volume", "volume, m", ())
    level_polynomial: tuple[Number, ...] = field("The level as coefficients of rising powers of the volume", "m", ())
    level_initial: Number | None = field("Level before the first period, in place of `v_initial`", "m", None)
    level_min: OneOrList[NumberOrMinusInf] | None = field("Minimum level, in place of `v_min`; a series", "m", None)
    level_max: OneOrList[NumberOrInf] | None = field("Maximum level, in place of `v_max`; a series", "m", None)
    level_final: Number | None = field("Level required at the end, in place of `v_final`", "m", None)
    level_ramp_up: UpperLimit = field("Greatest rise of the level, per hour", "m/h", None)
    level_ramp_down: UpperLimit = field("Greatest fall of the level, per hour", "m/h", None)


class Tailwater(Part):
    tailwater: Number | None = field("A constant tailwater level", "m", None)
    tailwater_points: Points = field("`[[outflow, level], …]`", "flow, m", ())
    tailwater_polynomial: tuple[Number, ...] = field(
        "The tailwater level as coefficients of rising powers of the outflow", "m", ()
    )
    tailwater_curves: tuple[TailwaterCurve, ...] = field(
        "Curves for several levels of `downstream`: linear between the two nearest, and the outermost beyond them",
        default=(),
    )
    backwater: Flag = field("Whether the tailwater is at least the level of `downstream`", default=False)
    spill_raises_tailwater: Flag = field("Whether the outflow in the tailwater curves includes the spill", default=True)
    head_loss: NonNegative = field("A constant loss of head", "m", 0.0)


LEVEL_CURVES = ("level_points", "level_polynomial")
TAILWATERS = ("tailwater", "tailwater_points", "tailwater_polynomial", "tailwater_curves")


def given(part: Raw, *keys: str) -> list[str]:
    """Return those of the keys that the part states, validly or not. An empty list states nothing."""
    return [key for key in keys if part.get(key, []) != []]


def table(at: Location, points: list[Any] | None) -> Iterator[Finding]:
    """Check that a table, if it is valid so far, has a segment."""
    if points is not None and len(points) < 2:
        yield at, f"needs at least two points, but has {len(points)}; add a point"


def curve_family(at: Location, curves: list[Any] | None, parameter: str) -> Iterator[Finding]:
    """Check that each curve has a segment, and a value of the parameter that no other has."""
    seen = set()
    for index, curve in enumerate(curves or ()):
        if curve is not None:
            yield from table((*at, index, "points"), curve.get("points"))
            if (value := curve.get(parameter)) is not None and value in seen:
                yield (*at, index, parameter), f"two curves have the {parameter} {value:g}; merge them, or remove one"
            seen.add(value)


def check(raw: Raw) -> Iterator[Finding]:
    plants = {label(plant.get("name")): plant for _, plant in each_unit(raw, "reservoir")}
    for at, plant in each_unit(raw, "reservoir"):
        for keys in (LEVEL_CURVES, TAILWATERS):
            if len(stated := given(plant, *keys)) > 1:
                yield (*at, stated[1]), f"stands beside {stated[0]}; keep one of the two"
        for key in given(plant, "level_points", "tailwater_points"):
            yield from table((*at, key), plant[key])
        for key in given(plant, "level_polynomial", "tailwater_polynomial"):
            if (count := len(plant[key] or ())) > limits.COEFFICIENTS:
                yield (*at, key), f"has {count:,} coefficients, above the limit of {limits.COEFFICIENTS}; give points"
        yield from curve_family((*at, "tailwater_curves"), plant.get("tailwater_curves"), "downstream_level")
        yield from _level(at, plant)
        yield from _downstream(at, plant, plants)


def _level(at: Location, plant: Raw) -> Iterator[Finding]:
    if not given(plant, *LEVEL_CURVES):
        ramps = [key for key in given(plant, "level_ramp_up", "level_ramp_down") if not means_no_limit(plant[key])]
        for key in (*(key for key in LEVEL_OF_VOLUME.values() if key in plant), *ramps):
            yield (*at, key), "needs the reservoir's level curve; give level_points or level_polynomial"
    if all(points := plant.get("level_points") or [None]):
        for index, ((_, before), (volume, level)) in enumerate(pairwise(points), 1):
            if level <= before:
                wrong = f"the level {level:g} m at a volume of {volume:g} is not above the {before:g} m before it"
                yield (*at, "level_points", index), f"{wrong}; the level must rise with the volume"
                return


def _downstream(at: Location, plant: Raw, plants: dict[str, Raw]) -> Iterator[Finding]:
    needs = {"backwater": plant.get("backwater"), "tailwater_curves": len(plant.get("tailwater_curves") or ()) > 1}
    for key in (key for key, is_needed in needs.items() if is_needed):
        if "downstream" not in plant:
            yield (*at, key), "needs the level of the reservoir below; give `downstream`, or use tailwater_points alone"
        elif (below := plants.get(name := label(plant["downstream"]))) and not given(below, *LEVEL_CURVES):
            yield (*at, key), f"needs the level of {name!r}; give that reservoir level_points or level_polynomial"
