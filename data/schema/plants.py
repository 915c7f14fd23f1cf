"""Each kind of plant as the features that it has. Fields are listed from the last base to the first."""

from hydrothermal.data.schema.balance import Plant
from hydrothermal.data.schema.clipping import Clipping
from hydrothermal.data.schema.fixed_head import FixedHead
from hydrothermal.data.schema.objectives import Costed, Emitting
from hydrothermal.data.schema.production import Producing
from hydrothermal.data.schema.ramps import Ramped
from hydrothermal.data.schema.valve_points import Valved
from hydrothermal.data.schema.water import Cascaded, Ending, Stored
from hydrothermal.data.schema.zones import DischargeZoned, PowerZoned


class Thermal(PowerZoned, Ramped, Emitting, Valved, Costed, Plant):
    """A thermal unit, on in every period."""


class Hydro(FixedHead, Plant):
    """A fixed-head plant. Its turbines use exactly `water − spill` over the horizon."""


class Reservoir(Cascaded, Clipping, Producing, Ending, DischargeZoned, Stored, Plant):
    """A variable-head plant with storage. With none of `v_final`, `water` and `end_value`, its end is free."""
