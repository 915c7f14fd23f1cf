"""Minimum up and down times: equations 3 and 4 of Rajan and Takriti, "Minimum up/down polytopes of the unit commitment
problem with start-up costs".

The starts within the last minimum up time sum to at most `on`, and the stops within the last minimum down time to at
most 1 − `on`.
"""

from hydrothermal.data.pyomo_types import Expression, Model, Variable
from hydrothermal.models.families.commitment.unit import Switched
from hydrothermal.models.families.common import add_rows, linear


def _rows(
    unit: Switched, hours: float, changes: list[Variable], sign: float, began_before: bool
) -> dict[tuple[str, int], Expression]:
    """Return the rows for one minimum time. `changes` are the starts (`sign` −1) or the stops (`sign` 1).

    A row is left out if the next one also reaches back to period 1 and has the same right-hand side, which implies it.
    """
    rows, right_sides = (
        {},
        [float(sign > 0) - (began_before and unit.initial_state_holds(t)) for t in range(unit.last + 2)],
    )
    for t in unit.periods:
        if not (t < unit.last and unit.holds(1, t + 1, hours) and right_sides[t] == right_sides[t + 1]):
            recent = [(1.0, changes[s]) for s in unit.window(t, hours)]
            rows[unit.name, t] = linear([*recent, (sign, unit.on[t])]) <= right_sides[t]
    return rows


def add_minimum_times(model: Model, units: list[Switched]) -> None:
    up, down = dict[tuple[str, int], Expression](), dict[tuple[str, int], Expression]()
    for unit in units:
        up |= _rows(unit, unit.commitment.min_up, unit.start, -1.0, unit.was_on)
        down |= _rows(unit, unit.commitment.min_down, unit.stop, 1.0, not unit.was_on)
    add_rows(model, "min_up", up)
    add_rows(model, "min_down", down)
