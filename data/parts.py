"""The parts of a case. Rules that span several fields are in `rules`."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from hydrothermal.data import units
from hydrothermal.data.values import (
    Flag,
    FrozenDict,
    Interval,
    Name,
    NonNegative,
    NonNegativeOrInf,
    Number,
    OneOrList,
    Part,
    Positive,
    Table,
    UpperLimit,
    field,
)


def _unit_of(dimension: units.Dimension) -> AfterValidator:
    def known(unit: str) -> str:
        units.size(unit, dimension)
        return unit

    return AfterValidator(known)


FlowUnit = Annotated[Name, _unit_of("flow")]
VolumeUnit = Annotated[Name, _unit_of("volume")]


class Units(Part):
    """The units of the case's water and money. Without them, one unit of flow for an hour is one unit of volume."""

    flow: FlowUnit | None = field("Unit of every flow, such as `m3/s`, `cfs` or `1e4 m3/h`", default=None)
    volume: VolumeUnit | None = field("Unit of every volume, such as `hm3`, `acre-ft` or `1e4 m3`", default=None)
    currency: Name | None = field("Label for money; nothing is converted", default=None)


class Curve(Part):
    """`quadratic·x² + linear·x + constant`."""

    quadratic: Number = field("Coefficient of the square", "per x²", 0.0)
    linear: Number = field("Coefficient of the first power", "per x", 0.0)
    constant: Number = field("Constant term", "the curve's own", 0.0)


class Emission(Curve):
    """A curve of output P, plus `exp_amplitude·exp(exp_rate·P)`."""

    exp_amplitude: Number = field("Factor of the exponential term", "emission/h", 0.0)
    exp_rate: Number = field("Rate of the exponential term", "1/MW", 0.0)


class Valve(Part):
    """The valve-point cost `|amplitude·sin(frequency·(p_min − P))|`."""

    amplitude: Number = field("Height of a lobe", "money/h")
    frequency: Number = field("Valve points lie π/frequency apart", "rad/MW")


class Plant(Part):
    """What thermal, fixed-head and reservoir plants share."""

    name: Name = field("Unique among all units")
    p_min: Number = field("Least output", "MW", 0.0)
    p_max: UpperLimit = field("Greatest output", "MW", None)


class Thermal(Plant):
    """A thermal unit, on in every period."""

    cost: Curve = field("Fuel cost as a curve of output", "money/h")
    valve: Valve | None = field("Valve-point term added to the cost", "money/h", None)
    emissions: Table[Emission] = field("Emission curves by name; each name is an objective", "emission/h", FrozenDict())
    ramp_up: UpperLimit = field("Greatest rise, per hour of the later period", "MW/h", None)
    ramp_down: UpperLimit = field("Greatest fall, per hour of the later period", "MW/h", None)
    p_initial: Number | None = field("Output before the first period, from which the ramps start", "MW", None)
    prohibited_power: tuple[Interval, ...] = field("Open intervals that the output must avoid", "MW", ())


class Hydro(Plant):
    """A fixed-head plant. Its turbines use exactly `water − spill` over the horizon."""

    discharge: Curve = field("Discharge as a curve of output", "flow")
    water: NonNegative = field("Water available over the horizon", "volume")
    spill: NonNegative = field("The part of `water` that bypasses the turbines", "volume", 0.0)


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


class Reservoir(Plant):
    """A variable-head plant with storage. With none of `v_final`, `water` and `end_value`, its end is free."""

    inflow: OneOrList[Number] = field("Natural inflow, a series", "flow", 0.0)
    v_initial: NonNegative = field("Volume before the first period", "volume")
    v_min: NonNegative = field("Least volume at the end of a period", "volume", 0.0)
    v_max: UpperLimit = field("Greatest volume at the end of a period", "volume", None)
    q_min: NonNegative = field("Least discharge", "flow", 0.0)
    q_max: UpperLimit = field("Greatest discharge", "flow", None)
    spill_max: NonNegativeOrInf = field('Greatest spill; `inf` for no limit, in JSON `"inf"`', "flow", 0.0)
    prohibited_discharge: tuple[Interval, ...] = field("Open intervals that the discharge must avoid", "flow", ())
    v_final: NonNegative | None = field("Volume required at the end", "volume", None)
    water: NonNegative | None = field("Total required through the turbines", "volume", None)
    end_value: Number | None = field("Worth of the volume left at the end, taken off `cost`", "money/volume", None)
    power: Surface | None = field("Output as an equality; give this or `planes`", "MW", None)
    planes: tuple[Plane, ...] = field("Upper limits on output; give these or `power`", "MW", ())
    head_volume: Literal["end", "start", "mean"] = field("Which volume of the period sets the head", default="end")
    negative_power: Literal["forbid", "clip"] = field(
        "Whether a negative output is forbidden, or counts as zero", default="forbid"
    )
    downstream: Name | None = field("The reservoir that receives discharge and spill", default=None)
    delay: NonNegative = field("Travel time to `downstream`", "h", 0.0)
    past_release: OneOrList[NonNegative] = field(
        "Release before the horizon: one number, or a list, oldest first, with nothing before it", "flow", 0.0
    )
    past_hours: tuple[Positive, ...] | None = field(
        "Length of each entry of `past_release`, if not that of the first period", "h", None
    )


class Wind(Part):
    """A wind farm, given by its `power`, or by `rating`, `speed`, `curve` and the three speed limits."""

    name: Name = field("Unique among all units")
    power: OneOrList[NonNegative] | None = field("Available output, a series", "MW", None)
    rating: NonNegative | None = field("Output from `rated_speed` up to `cut_out`", "MW", None)
    speed: OneOrList[NonNegative] | None = field("Wind speed, a series", "m/s", None)
    curve: Curve | None = field("Share of the rating as a curve of speed, kept within 0..1", default=None)
    cut_in: NonNegative | None = field("Speed from which the curve applies", "m/s", None)
    rated_speed: NonNegative | None = field("Speed from which the farm gives its rating", "m/s", None)
    cut_out: NonNegative | None = field("Speed from which the farm stops", "m/s", None)
    curtailable: Flag = field("Whether less than the available output may be taken", default=False)


class Losses(Part):
    """Kron's formula `PᵀBP + B0·P + B00`."""

    units: tuple[Name, ...] = field("The order of the rows; units not named cause no loss")
    B: tuple[tuple[Number, ...], ...] = field("Square matrix, used as given", "1/MW")
    B0: tuple[Number, ...] | None = field("One linear coefficient per unit", default=None)
    B00: Number = field("Constant loss", "MW", 0.0)
    base_mva: Positive | None = field("If given, `B` and `B00` are per unit on this base", "MVA", None)
