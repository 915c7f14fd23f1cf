"""What a reservoir plant produces: a quadratic surface, or planes."""

from collections.abc import Iterator
from typing import Literal

from hydrothermal.data.schema.raw import Finding, Raw, each_unit, label
from hydrothermal.data.schema.turbines import reservoirs_with_turbines
from hydrothermal.data.schema.values import Number, Part, field


class Surface(Part):
    """Output as `v2·V² + q2·Q² + vq·V·Q + v·V + q·Q + constant`, in head volume V and discharge Q."""

    v2: Number = field("Coefficient of V²", "MW/volume²", 0.0)
    q2: Number = field("Coefficient of Q²", "MW/flow²", 0.0)
    vq: Number = field("Coefficient of V·Q", "MW/(volume·flow)", 0.0)
    v: Number = field("Coefficient of V", "MW/volume", 0.0)
    q: Number = field("Coefficient of Q", "MW/flow", 0.0)
    constant: Number = field("Constant term", "MW", 0.0)


class Plane(Part):
    """An upper limit on output, linear in discharge, head volume and spill."""

    q: Number = field("Coefficient of discharge", "MW/flow", 0.0)
    v: Number = field("Coefficient of head volume", "MW/volume", 0.0)
    spill: Number = field("Coefficient of spill", "MW/flow", 0.0)
    constant: Number = field("Constant term", "MW", 0.0)


class Producing(Part):
    power: Surface | None = field("Output as an equality; give this, `planes` or `power_points`", "MW", None)
    planes: tuple[Plane, ...] = field("Upper limits on output", "MW", ())
    head_volume: Literal["end", "start", "mean"] = field("Which volume of the period sets the head", default="end")


def check(raw: Raw) -> Iterator[Finding]:
    with_turbines = reservoirs_with_turbines(raw)
    for at, unit in each_unit(raw, "reservoir"):
        given = [key for key in ("power", "planes", "power_points") if unit.get(key, []) != []]
        if label(unit.get("name")) in with_turbines:
            yield from (
                ((*at, key), "stands beside turbines, which give the output; remove one or the other") for key in given
            )
        elif len(given) != 1:
            both = f", not both {' and '.join(given[:2])}" if given else ", or give it turbines"
            yield at, f"give its output as `power` or as `planes` or `power_points`{both}"
