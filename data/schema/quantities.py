"""Every decision and every reported quantity, declared once.

Schedules, result tables, JSON, schedule files, `check`, saving and the rolling horizon all follow from this list.
"""

from dataclasses import dataclass
from typing import Any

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
    """The last of the owners, for which it is a decision and a Pyomo variable. The referee derives it for the rest."""
    slope: bool = False
    """Whether it is the objective's slope per `measure`, which only a method can give."""
    needs: str | None = None
    """The key of the case without which it is absent."""

    def applies(self, case: Any) -> bool:
        return self.needs is None or getattr(case, self.needs) not in (None, ())


_WATER, _RESERVOIR = ("hydro", "reservoir"), ("reservoir",)

QUANTITIES = (
    Quantity("power", "Each unit's output in MW.", "MW", KINDS, decided=KINDS),
    Quantity("discharge", "The flow through each hydro plant's turbines.", "flow", _WATER, decided=_RESERVOIR),
    Quantity("spill", "The flow past each reservoir's turbines.", "flow", _RESERVOIR, decided=_RESERVOIR),
    Quantity("volume", "Each reservoir's volume at the period's end.", "volume", _RESERVOIR),
    Quantity("pumped", "The flow through each pump.", "flow", ("pump",), decided=("pump",), needs="pump"),
    Quantity("energy", "Each store's energy at the period's end, in MWh.", "MWh", ("storage",), needs="storage"),
    Quantity("water_value", "The objective's fall per extra volume; NaN if none fits.", "volume", _WATER, slope=True),
    Quantity("loss", "The transmission loss in MW.", "MW"),
    Quantity("deficit", "The demand that is not served, in MW.", "MW", needs="deficit_cost"),
    Quantity("price", "The objective's rise per extra MWh; NaN if no more can be served.", "MWh", slope=True),
)
BY_NAME = {quantity.name: quantity for quantity in QUANTITIES}
DECISIONS = tuple(quantity for quantity in QUANTITIES if quantity.decided)
SLOPES = tuple(quantity for quantity in QUANTITIES if quantity.slope)
STATED = {quantity.name: quantity for quantity in QUANTITIES if quantity.owners and not quantity.slope}
"""What someone else's schedule may state."""
