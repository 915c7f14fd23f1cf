"""Minimum up and down times: equations 3 and 4 of Rajan and Takriti, "Minimum up/down polytopes of the unit
commitment problem with start-up costs". The starts that still hold add up to at most `on`, and the stops to at most
off.
"""

from typing import Any

from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import Expression, Model, add_rows, linear


def _rows(unit: Unit, hours: float, changes: list[Any], sign: float, before: bool) -> dict[Any, Expression]:
    """Of the rows that reach back to the first period, each is implied by the next with the same right-hand side."""
    rows, sides = {}, [float(sign > 0) - (before and unit.held_from_before(t)) for t in range(unit.last + 2)]
    for t in unit.periods:
        if not (t < unit.last and unit.holds(1, t + 1, hours) and sides[t] == sides[t + 1]):
            recent = [(1.0, changes[s]) for s in unit.holding_since(t, hours)]
            rows[unit.name, t] = linear([*recent, (sign, unit.on[t])]) <= sides[t]
    return rows


def add_minimum_times(model: Model, units: list[Unit]) -> None:
    up, down = dict[Any, Expression](), dict[Any, Expression]()
    for unit in units:
        up |= _rows(unit, unit.commitment.min_up, unit.start, -1.0, unit.was_on)
        down |= _rows(unit, unit.commitment.min_down, unit.stop, 1.0, not unit.was_on)
    add_rows(model, "min_up", up)
    add_rows(model, "min_down", down)
