"""A committed unit with no finite big-M. Each condition on its output is a product with a binary.

These rows are exact, but they are not linear and their relaxation is weak, so they suit only a few units.
"""

import math

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import add_rows, linear
from hydrothermal.models.system import System


def add_unlimited_units(model: Model, system: System, units: list[Unit]) -> None:
    rows: dict[tuple[str, int, str], Expression] = {}
    for unit in units:
        for t in unit.periods:
            power, on = unit.power[t], unit.on[t]
            top, bottom = power + linear(unit.reserve_up[t]), power - linear(unit.reserve_down[t])
            before = unit.power[t - 1] if t > 1 else unit.plant.p_initial if unit.was_on else None
            low, high = (float(side[unit.row, t - 1]) for side in system.commitment.while_on[:2])
            conditions = {
                "off, up": (1 - on, top, 0.0),
                "off, down": (1 - on, -bottom, 0.0),
                "p_max": (on, top, high if unit.reserve_up[t] or high < 0 else math.inf),
                "p_min": (on, -bottom, -low if unit.reserve_down[t] or low > 0 else math.inf),
                "startup_limit": (unit.start[t], top, unit.commitment.startup_limit),
            }
            if t < unit.last:
                conditions["shutdown_limit"] = unit.stop[t + 1], top, unit.commitment.shutdown_limit
            if before is not None:
                conditions["ramp_up"] = on - unit.start[t], top - before, unit.ramp_up[t]
                conditions["ramp_down"] = on - unit.start[t], before - bottom, unit.ramp_down[t]
            for key, (indicator, value, limit) in conditions.items():
                if limit is not None and math.isfinite(limit):
                    rows[unit.name, t, key] = indicator * (value - limit) <= 0
    if rows:
        add_rows(model, "unlimited_output", rows)
