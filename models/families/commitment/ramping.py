"""Ramps between two periods on, with the start-up and shut-down limits in their place at a change: equations 3 and 18
of Damcı-Kurt, Küçükyavuz, Rajan and Atamtürk, "A polyhedral study of production ramping"."""

from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import Model, add_rows, linear


def is_fast(unit: Unit) -> bool:
    """Whether no ramp can bind after the first period."""
    steps = ((unit.rise[t], unit.fall[t], t) for t in unit.periods[1:])
    return all(up >= unit.high[t] - unit.low[t - 1] and down >= unit.high[t - 1] - unit.low[t] for up, down, t in steps)


def add_ramping(model: Model, units: list[Unit]) -> None:
    rises, falls = {}, {}
    for unit in units:
        name, power, on, start, stop = unit.name, unit.power, unit.on, unit.start, unit.stop
        if unit.was_on and (before := unit.plant.p_initial) is not None:
            if (most := before + unit.rise[1]) < unit.high[1]:
                rises[name, 1] = linear([(1.0, power[1]), *unit.up[1], (-most, on[1])]) <= 0
            if (least := before - unit.fall[1]) > unit.low[1]:
                falls[name, 1] = linear([(-1.0, power[1]), *unit.down[1], (least, on[1])]) <= 0
        for t in unit.periods[1:]:
            if (up := unit.rise[t]) < unit.high[t] - unit.low[t - 1]:
                allowed = [(-up, on[t]), (up - unit.first_limit[t], start[t]), (unit.low[t - 1], stop[t])]
                rises[name, t] = linear([(1.0, power[t]), (-1.0, power[t - 1]), *unit.up[t], *allowed]) <= 0
            if (down := unit.fall[t]) < unit.high[t - 1] - unit.low[t]:
                allowed = [(-down, on[t]), (down + unit.low[t], start[t]), (-unit.last_limit[t - 1], stop[t])]
                falls[name, t] = linear([(-1.0, power[t]), (1.0, power[t - 1]), *unit.down[t], *allowed]) <= 0
    add_rows(model, "rise_limit", rises)
    add_rows(model, "fall_limit", falls)
