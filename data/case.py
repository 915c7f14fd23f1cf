"""The `Case`: an immutable, validated description of one scheduling problem."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidationError

from hydrothermal.data.errors import InputError, Problem, brief, suggest
from hydrothermal.data.schema import rules, timeline
from hydrothermal.data.schema.explain import blank_out, explain, locate
from hydrothermal.data.schema.horizon import Units
from hydrothermal.data.schema.losses import Losses
from hydrothermal.data.schema.objectives import objective_names
from hydrothermal.data.schema.plants import Hydro, Reservoir, Thermal
from hydrothermal.data.schema.raw import KINDS, each_series
from hydrothermal.data.schema.uncertainty import Uncertainty
from hydrothermal.data.schema.units import volume_per_flow_hour
from hydrothermal.data.schema.values import (
    FrozenDict,
    Name,
    NonNegative,
    Number,
    OneOrList,
    Part,
    Positive,
    Stamp,
    Table,
    Text,
    field,
    means_no_limit,
    non_negative,
    plain,
)
from hydrothermal.data.schema.wind import Wind
from hydrothermal.data.times import durations, indexed
from hydrothermal.data.times.stamps import Notation

FORMAT = 1


def _known_format(value: Any) -> int:
    if isinstance(value, bool) or value != FORMAT:
        raise ValueError(f"this release reads format {FORMAT}, not {brief(value)}; a later format needs an upgrade")
    return FORMAT


class Case(Part):
    """A system of plants, its demand over a horizon, and the weights of its objectives."""

    format: Annotated[int, BeforeValidator(_known_format)] = field("Version of the case format", default=FORMAT)
    name: Text = field("A label", default="")
    source: Text = field("Where the numbers come from, and what is assumed", default="")
    demand: tuple[Number, ...] = field("One value per period; its length is the horizon", "MW")
    hours: OneOrList[Positive] = field("Period lengths, a series", "h", 1.0)
    start: Stamp | None = field("Time stamp of the first period", default=None)
    timezone: Name | None = field("IANA zone in which time stamps are shown, such as `Europe/Oslo`", default=None)
    utc_offset: OneOrList[Number] | None = field(
        "Each period's offset from UTC, for stamps whose offset changes and that name no zone", "h", None
    )
    units: Units = field("Units of flow, volume and money", default=Units.model_construct())
    weights: Table[NonNegative] = field("Weight of each objective, used as given", default=FrozenDict(cost=1.0))
    thermal: tuple[Thermal, ...] = field("Thermal units", default=())
    hydro: tuple[Hydro, ...] = field("Fixed-head plants", default=())
    reservoir: tuple[Reservoir, ...] = field("Variable-head plants", default=())
    wind: tuple[Wind, ...] = field("Wind farms", default=())
    losses: Losses | None = field("Transmission losses", "MW", None)
    uncertainty: Uncertainty | None = field("Random outputs and coefficients", default=None)

    def __init__(self, /, **fields: Any) -> None:
        raw = plain(fields)
        rules.refuse_oversize(raw)
        durations.convert(raw)
        found = list(indexed.align(raw, Notation()))
        try:
            super().__init__(**raw)
        except ValidationError as error:
            found += (invalid := explain(error, raw, Case))
            for location, _ in invalid:
                blank_out(raw, location)
        found += rules.broken(raw)
        if found:
            raise InputError(Problem(locate(raw, location), message, location) for location, message in found)

    @property
    def periods(self) -> int:
        """The number of periods."""
        return len(self.demand)

    @property
    def plants(self) -> tuple[Thermal | Hydro | Reservoir | Wind, ...]:
        """Every unit: thermal, fixed-head, reservoir, then wind. Arrays of outputs have this order."""
        return (*self.thermal, *self.hydro, *self.reservoir, *self.wind)

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the objectives that can be weighted."""
        emissions = [name for unit in self.thermal for name in unit.emissions]
        return objective_names(emissions, self.uncertainty is not None)

    @property
    def volume_per_flow_hour(self) -> float:
        """The volume that one unit of flow carries in an hour."""
        if self.units.flow and self.units.volume:
            return volume_per_flow_hour(self.units.flow, self.units.volume)
        return 1.0

    @property
    def stamps(self) -> list[datetime] | None:
        """The start of each period, if the case has a `start`."""
        if self.start is None:
            return None
        return timeline.stamps(self.start, self.series(self.hours), self.timezone, self.series(self.utc_offset or ()))

    def series(self, value: float | tuple[float, ...]) -> tuple[float, ...]:
        """A series of this case with one value per period."""
        return value if isinstance(value, tuple) else (value,) * self.periods

    def unit(self, name: str) -> Thermal | Hydro | Reservoir | Wind:
        """The unit of that name."""
        for plant in self.plants:
            if plant.name == name:
                return plant
        raise InputError(f"no unit is named {name!r}; {suggest(str(name), [plant.name for plant in self.plants])}")

    def to_dict(self) -> dict[str, Any]:
        """The case as JSON-ready data, without the fields that are at their defaults."""
        data = {"format": FORMAT, "name": self.name, **plain(self)}
        if self.start is not None:
            data["start"] = self.start.isoformat()
        for plant in data.get("reservoir", ()):
            if means_no_limit(plant.get("spill_max")):
                plant["spill_max"] = "inf"  # strict JSON has no such number
        return data

    def replace(self, **changes: Any) -> Self:
        """A validated copy with these top-level fields changed. None resets a field to its default.

        A `demand` with a time index brings its own horizon, unless a series of the old horizon stays in the case.
        """
        if changes.keys() == {"weights"} and (weights := self._valid_weights(changes["weights"])):
            return self.model_copy(update={"weights": weights})  # sweeps pass here a thousand times
        fields = {**dict(self), **changes}
        if hasattr(getattr(changes.get("demand"), "index", None), "nlevels") and not self._keeps_a_series(fields):
            open_keys = {"start", "hours"} - changes.keys()
            outdated = indexed.outdated(fields, changes["demand"].index, open_keys)
            fields |= {key: changes.get(key) for key in outdated}
        return type(self)(**fields)

    def replace_unit(self, name: str, /, **changes: Any) -> Self:
        """A validated copy with these fields of one unit changed."""
        old = self.unit(name)
        kind = type(old).__name__.lower()
        return self.replace(**{kind: [{**dict(old), **changes} if u is old else u for u in getattr(self, kind)]})

    def _keeps_a_series(self, fields: dict[str, Any]) -> bool:
        """Whether one of this case's own inflows or winds, given per period, is among the fields."""

        def lists(source: dict[str, Any]) -> set[int]:
            units = {
                kind: [dict(unit) if isinstance(unit, Part) else unit for unit in source[kind]]
                for kind in ("reservoir", "wind")
                if isinstance(source[kind], list | tuple)
            }
            return {id(unit[str(at[-1])]) for at, unit in each_series(units) if isinstance(unit[str(at[-1])], tuple)}

        return bool(lists(dict(self)) & lists(fields))

    def _valid_weights(self, weights: Any) -> FrozenDict[float] | None:
        if not isinstance(weights, Mapping) or not weights.keys() <= set(self.objectives):
            return None
        try:
            checked = FrozenDict({name: non_negative(weight) for name, weight in weights.items()})
        except ValueError:
            return None
        return checked if any(checked.values()) else None

    def __repr__(self) -> str:
        counts = [f"{len(getattr(self, kind))} {kind}" for kind in KINDS if getattr(self, kind)]
        return f"<Case {self.name!r}: {self.periods} periods; {', '.join(counts)}>"

    __str__ = __repr__
