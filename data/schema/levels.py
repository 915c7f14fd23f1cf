"""A reservoir's level as a function of its volume, limits stated as levels, and the tailwater below its plant."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw
from hydrothermal.data.schema.values import Flag, NonNegative, Number, Part, Points, UpperLimit, field


class TailwaterCurve(Part):
    """The tailwater level by outflow, at one level of the reservoir downstream."""

    downstream_level: Number = field("The level of `downstream` for which the curve holds", "m")
    points: Points = field("`[[outflow, level], …]`", "flow, m")


class Levelled(Part):
    level_points: Points = field("`[[volume, level], …]`; the level must rise with the volume", "volume, m", ())
    level_polynomial: tuple[Number, ...] = field("The level as coefficients of rising powers of the volume", "m", ())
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


def check(raw: Raw) -> Iterator[Finding]:
    yield from ()
