"""Ramp limits of a committed unit. At a start or a stop, the start-up or shut-down limit applies instead.

These are equations 3 and 18 of Damcı-Kurt, Küçükyavuz, Rajan and Atamtürk, "A polyhedral study of production ramping".
"""

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import add_rows, linear


def is_fast(unit: Unit) -> bool:
    """Return whether the ramp limits are too wide to bind after the first period."""
    steps = ((unit.ramp_up[t], unit.ramp_down[t], t) for t in unit.periods[1:])
    return all(up >= unit.high[t] - unit.low[t - 1] and down >= unit.high[t - 1] - unit.low[t] for up, down, t in steps)


def add_ramping(model: Model, units: list[Unit]) -> None:
    rises, falls = {}, {}
    for unit in units:
        name, power, on, start, stop = unit.name, unit.power, unit.on, unit.start, unit.stop
        if unit.was_on and (before := unit.plant.p_initial) is not None:
            if (highest := before + unit.ramp_up[1]) < unit.high[1]:
                rises[name, 1] = linear([(1.0, power[1]), *unit.reserve_up[1], (-highest, on[1])]) <= 0
            if (lowest := before - unit.ramp_down[1]) > unit.low[1]:
                falls[name, 1] = linear([(-1.0, power[1]), *unit.reserve_down[1], (lowest, on[1])]) <= 0
        for t in unit.periods[1:]:
            if (up := unit.ramp_up[t]) < unit.high[t] - unit.low[t - 1]:
                allowed = [(-up, on[t]), (up - unit.startup_limit[t], start[t]), (unit.low[t - 1], stop[t])]
                rises[name, t] = linear([(1.0, power[t]), (-1.0, power[t - 1]), *unit.reserve_up[t], *allowed]) <= 0
            if (down := unit.ramp_down[t]) < unit.high[t - 1] - unit.low[t]:
                allowed = [(-down, on[t]), (down + unit.low[t], start[t]), (-unit.shutdown_limit[t - 1], stop[t])]
                falls[name, t] = linear([(-1.0, power[t]), (1.0, power[t - 1]), *unit.reserve_down[t], *allowed]) <= 0
    add_rows(model, "rise_limit", rises)
    add_rows(model, "fall_limit", falls)
