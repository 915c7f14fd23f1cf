"""Output and reserve within the limits while on, and zero while off.

The start-up and shut-down limits are equations 1 to 5 of Gentile, Morales-España and Ramos, "A tight MIP formulation of
the unit commitment problem with start-up and shut-down constraints". Their reach over the following ramps is equation
28 of Pan and Guan, "A polyhedral study of the integrated minimum-up/-down time and ramping polytope".
"""

from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import Expression, Model, Terms, add_rows, linear
from hydrothermal.models.system import System


def _after_starts(unit: Unit, t: int, until: int) -> Terms:
    """What each recent start takes off period t's ceiling. Only starts that keep the unit on `until` then count."""
    terms, ramped = [], 0.0
    for s in range(t, 0, -1):
        if not unit.stays_on(s, until) or (cut := unit.high[t] - unit.first_limit[s] - ramped) <= 0:
            break
        terms.append((cut, unit.start[s]))
        ramped += unit.rise[s]
    return terms


def _before_stops(unit: Unit, t: int) -> tuple[Terms, int]:
    """What each coming stop takes off period t's ceiling, and the period of the last such stop.

    A stop in period s counts only if no start after t can be followed by a stop by s. The stop then implies that the
    unit is on from t to s − 1. The earliest such start, in t + 1, decides. Reserve has no part in the fall.
    """
    terms, ramped, last = [], 0.0, t
    for s in range(t + 1, unit.last + 1):
        if not unit.stays_on(t + 1, s) or (cut := unit.high[t] - unit.last_limit[s - 1] - ramped) <= 0:
            break
        terms.append((cut, unit.stop[s]))
        ramped, last = ramped + unit.fall[s], s
    return terms, last


def ceilings(unit: Unit, t: int, at_start: float, at_stop: float) -> list[Terms]:
    """A start and the next period's stop each take something off. One row has both only if they exclude each other."""
    start, stop = unit.start[t], unit.stop[min(t + 1, unit.last)]
    at_stop = at_stop if t < unit.last else 0.0
    if not (at_start and at_stop) or unit.stays_on(t, t + 1):
        return [[(at_start, start), (at_stop, stop)]]
    return [
        [(at_start, start), (max(at_stop - at_start, 0.0), stop)],
        [(max(at_start - at_stop, 0.0), start), (at_stop, stop)],
    ]


def add_output_limits(model: Model, system: System, units: list[Unit]) -> None:
    floors, tops = {}, dict[tuple[str, int, int], Expression]()
    for unit in units:
        table = system.objectives.cost_tables.get(unit.row)
        for t in unit.periods:
            power, on, high = (1.0, unit.power[t]), unit.on[t], unit.high[t]
            if unit.down[t] or table is None or unit.low[t] > table[0, 0]:
                floors[unit.name, t] = linear([power, (-unit.low[t], on), *((-1.0, r) for _, r in unit.down[t])]) >= 0
            at_stop = high - unit.last_limit[t]
            cuts = ceilings(unit, t, high - unit.first_limit[t], at_stop)
            recent = _after_starts(unit, t, t)
            if t < unit.last and at_stop and len(cuts) == 1 and (lasting := _after_starts(unit, t, t + 1)):
                cuts = [[*lasting, (at_stop, unit.stop[t + 1])]] + [recent] * (len(recent) > len(lasting))
            elif len(recent) > 1:
                cuts = [*cuts, recent] if at_stop and t < unit.last else [recent]
            rows = [[power, *unit.up[t], *cut] for cut in cuts]
            coming, last = _before_stops(unit, t)
            if len(coming) > 1:
                rows.append([power, *coming, *_after_starts(unit, t, last)])
            tops |= {(unit.name, t, k): linear([*row, (-high, on)]) <= 0 for k, row in enumerate(rows, 1)}
    add_rows(model, "output_floor", floors)
    add_rows(model, "output_ceiling", tops)
