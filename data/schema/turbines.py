"""Turbines with their hill charts and generators, and the tunnels and penstocks that feed them."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BeforeValidator

from hydrothermal.data import limits
from hydrothermal.data.schema.commitment import Committed
from hydrothermal.data.schema.outages import Repairable
from hydrothermal.data.schema.raw import Raw, label
from hydrothermal.data.schema.values import (
    Interval,
    Name,
    NonNegative,
    Part,
    Points,
    Positive,
    Share,
    UpperLimit,
    field,
    number,
)


def _count(value: Any) -> int:
    if (count := number(value)) % 1 or not 1 <= count <= limits.UNITS:
        raise ValueError(f"must be a whole number from 1 to {limits.UNITS:,}, not {count:g}")
    return int(count)


class Conduit(Part):
    """A tunnel or a penstock. It takes `loss` × (the flow of all its turbines)² off the head of each of them."""

    name: Name = field("Unique among the conduits")
    loss: NonNegative = field("Loss of head per square of flow", "m/flow²")


class EfficiencyCurve(Part):
    """One curve of a hill chart."""

    head: Positive = field("The net head for which the curve holds", "m")
    points: Points = field("`[[flow, efficiency], …]`, with the efficiency as a share of 1", "flow, share")


class _Turbine(Part):
    name: Name = field("Unique among all units and turbines")
    reservoir: Name = field("The reservoir from which it draws")
    conduits: tuple[Name, ...] = field("The tunnels and penstocks through which its water passes", default=())
    count: Annotated[int, BeforeValidator(_count)] = field(
        "This many identical turbines, named `NAME 1`, `NAME 2` and so on", default=1
    )
    q_min: NonNegative = field("Least flow while it runs", "flow", 0.0)
    q_max: UpperLimit = field("Greatest flow", "flow", None)
    p_min: NonNegative = field("Least output while it runs", "MW", 0.0)
    p_max: UpperLimit = field("Greatest output", "MW", None)
    prohibited_power: tuple[Interval, ...] = field("Open intervals `[[low, high], …]` of output", "MW", ())
    efficiency: Share | None = field("A constant turbine efficiency; give this or `efficiency_curves`", default=None)
    efficiency_curves: tuple[EfficiencyCurve, ...] = field(
        "The hill chart: linear between the two nearest heads, and the outermost curve beyond them. "
        "The flow stays where every curve is defined",
        default=(),
    )
    generator_efficiency: Share = field("A constant generator efficiency", default=1.0)
    generator_points: Points = field(
        "`[[MW, efficiency], …]`, the generator's efficiency by its output; constant beyond the ends", "MW, share", ()
    )


class Turbine(Committed, Repairable, _Turbine):
    """A turbine with its generator. It can always be off, and its limits hold while it runs."""


def _names(turbine: Turbine) -> list[str]:
    return [turbine.name] if turbine.count == 1 else [f"{turbine.name} {n}" for n in range(1, turbine.count + 1)]


def expanded(case: Any) -> list[Turbine]:
    """Return every single turbine of a case, with each `count` written out. Arrays of turbines have this order."""
    return [
        turbine if turbine.count == 1 else turbine.model_copy(update={"name": name, "count": 1})
        for turbine in case.turbine
        for name in _names(turbine)
    ]


def members(case: Any, names: Iterable[str]) -> list[str]:
    """Return the names, with that of an entry with a `count` replaced by those of its turbines."""
    several = {turbine.name: _names(turbine) for turbine in case.turbine if turbine.count > 1}
    return [member for name in names for member in several.get(name, [name])]


def reservoirs_with_turbines(raw: Raw) -> set[str]:
    """Return their names. `raw` may be unchecked."""
    turbines = raw["turbine"] if isinstance(raw.get("turbine"), list) else []
    return {label(turbine.get("reservoir")) for turbine in turbines if isinstance(turbine, dict)}


def settle_head_volume(raw: Raw) -> None:
    """Make `mean` the default `head_volume` of a reservoir with turbines. `raw` is unchecked."""
    names = reservoirs_with_turbines(raw)
    for plant in raw["reservoir"] if names and isinstance(raw.get("reservoir"), list) else ():
        if isinstance(plant, dict) and label(plant.get("name")) in names:
            plant.setdefault("head_volume", "mean")
