"""Every decision and every reported quantity, declared once.

Schedules, result tables, JSON, schedule files, `check`, saving and the rolling horizon all follow from this list.
"""

from dataclasses import dataclass
from typing import Any

from hydrothermal.data.schema import turbines
from hydrothermal.data.schema.raw import KINDS


@dataclass(frozen=True)
class Quantity:
    """A value per period, for each unit of the `owners`' kinds, or for the whole system if there are none."""

    name: str
    meaning: str
    measure: str
    """MW, MWh, or the case's own `flow` or `volume`."""
    owners: tuple[str, ...] = ()
    decided: tuple[str, ...] = ()
    """The last of the owners, for which it is a decision and a Pyomo variable. The verifier derives it for the rest."""
    slope: bool = False
    """Whether it is the objective's slope per `measure`, which only a method can give."""
    optional: bool = False
    """Whether it is absent from a case in which nothing has it."""

    def applies(self, case: Any) -> bool:
        return not self.optional or (bool(owners(case, self.owners)) if self.owners else case.deficit_cost is not None)


def owners(case: Any, kinds: tuple[str, ...]) -> list[str]:
    """Return the names of the parts of these kinds. Besides the lists of a case, there are six kinds.

    `committed` are the units with a commitment, and then all turbines. `levelled` are the reservoirs with a level
    curve. A `holding` is a reserve product with one of its units, such as
    `Spinning:Coal`. A `branch` is a line with a reactance, and a `link` is one without. `shedding` are the buses that
    may have a deficit.
    """
    if kinds == _COMMITTED:
        return [unit.name for unit in (*case.thermal, *case.reservoir) if unit.commitment] + owners(case, _TURBINE)
    if kinds == _TURBINE:
        return turbines.members(case, [turbine.name for turbine in case.turbine])
    if kinds == _LEVELLED:
        return [plant.name for plant in case.reservoir if plant.level_points or plant.level_polynomial]
    if kinds == HOLDING:
        thermal = [unit.name for unit in case.thermal]
        return [
            f"{reserve.name}:{name}"
            for reserve in case.reserve
            for name in turbines.members(case, reserve.units or thermal)
        ]
    if kinds == _SHEDDING:
        loaded = (bus for bus in case.bus if max(case.series(bus.demand)) > 0)
        return [] if case.deficit_cost is None else [bus.name for bus in loaded]
    if set(kinds) <= set(_LINES):
        return [line.name for kind in kinds for line in case.line if (line.reactance is None) == (kind == "link")]
    return [part.name for kind in kinds for part in getattr(case, kind)]


_WATER, _RESERVOIR = ("hydro", "reservoir"), ("reservoir",)
_COMMITTED, HOLDING = ("committed",), ("holding",)
_TURBINE, _LEVELLED = ("turbine",), ("levelled",)
_LINES, _SHEDDING = ("branch", "link"), ("shedding",)

QUANTITIES = (
    Quantity("power", "Each unit's output in MW.", "MW", KINDS, decided=KINDS),
    Quantity("discharge", "The flow through each hydro plant's turbines.", "flow", _WATER, decided=_RESERVOIR),
    Quantity("spill", "The flow past each reservoir's turbines.", "flow", _RESERVOIR, decided=_RESERVOIR),
    Quantity("volume", "Each reservoir's volume at the period's end.", "volume", _RESERVOIR),
    Quantity("level", "Each reservoir's level at the period's end, in metres.", "m", _LEVELLED, optional=True),
    Quantity("turbine_discharge", "The flow through each turbine.", "flow", _TURBINE, _TURBINE, optional=True),
    Quantity("turbine_power", "Each turbine's output in MW.", "MW", _TURBINE, _TURBINE, optional=True),
    Quantity("net_head", "Each turbine's net head in metres.", "m", _TURBINE, optional=True),
    Quantity("pumped", "The flow through each pump.", "flow", ("pump",), decided=("pump",), optional=True),
    Quantity("energy", "Each storage unit's energy at the period's end, in MWh.", "MWh", ("storage",), optional=True),
    Quantity("on", "1 where a committed unit or a turbine is on, else 0.", "", _COMMITTED, _COMMITTED, optional=True),
    Quantity("reserve", "By product and unit, the MW that are held.", "MW", HOLDING, HOLDING, optional=True),
    Quantity(
        "reserve_price",
        "The objective's rise per extra MW held for an hour.",
        "MWh",
        ("reserve",),
        slope=True,
        optional=True,
    ),
    Quantity("flow", "Each line's flow from its source to its target, in MW.", "MW", _LINES, _LINES[1:], optional=True),
    Quantity(
        "bus_deficit", "The demand that is not served at each bus, in MW.", "MW", _SHEDDING, _SHEDDING, optional=True
    ),
    Quantity(
        "bus_price", "The objective's rise per extra MWh at each bus.", "MWh", ("bus",), slope=True, optional=True
    ),
    Quantity("water_value", "The objective's fall per extra volume; NaN if none fits.", "volume", _WATER, slope=True),
    Quantity("loss", "The transmission loss in MW.", "MW"),
    Quantity("deficit", "The demand that is not served, in MW.", "MW", optional=True),
    Quantity("price", "The objective's rise per extra MWh; NaN if no more can be served.", "MWh", slope=True),
)
BY_NAME = {quantity.name: quantity for quantity in QUANTITIES}
DECISIONS = tuple(quantity for quantity in QUANTITIES if quantity.decided)
SLOPES = tuple(quantity for quantity in QUANTITIES if quantity.slope)
STATED = {quantity.name: quantity for quantity in QUANTITIES if quantity.owners and not quantity.slope}
"""What someone else's schedule may state."""
