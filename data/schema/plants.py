"""Each kind of plant as the features that it has. Fields are listed from the last base to the first."""

from hydrothermal.data.schema.balance import Plant
from hydrothermal.data.schema.clipping import Clipping
from hydrothermal.data.schema.commitment import Committed
from hydrothermal.data.schema.fixed_head import FixedHead
from hydrothermal.data.schema.levels import Levelled, Tailwater
from hydrothermal.data.schema.network import Placed
from hydrothermal.data.schema.objectives import Costed, Emitting
from hydrothermal.data.schema.outages import Repairable
from hydrothermal.data.schema.outflows import Outflowing
from hydrothermal.data.schema.piecewise_linear import CostTable, PowerTable
from hydrothermal.data.schema.production import Producing
from hydrothermal.data.schema.ramps import Ramped
from hydrothermal.data.schema.valve_points import Valved
from hydrothermal.data.schema.water import Cascaded, Ending, Spillway, Stored
from hydrothermal.data.schema.zones import DischargeZoned, PowerZoned


class Thermal(Placed, Committed, Repairable, PowerZoned, Ramped, Emitting, Valved, CostTable, Costed, Plant):
    """A thermal unit. Without a `commitment` it is on in every period, except during an outage."""


class Hydro(Placed, Repairable, Ramped, FixedHead, Plant):
    """A fixed-head plant. Its turbines use exactly `water − spill` over the horizon."""


class Reservoir(
    Placed,
    Committed,
    Repairable,
    Ramped,
    Outflowing,
    Spillway,
    Cascaded,
    Tailwater,
    Levelled,
    Clipping,
    PowerTable,
    Producing,
    Ending,
    DischargeZoned,
    Stored,
    Plant,
):
    """A variable-head plant with storage. Without `v_final`, `water` or `end_value`, its final volume is free."""
