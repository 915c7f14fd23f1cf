"""Output and reserve lie within the limits while the unit is on, and are zero while it is off.

The start-up and shut-down limits are equations 1 to 5 of Gentile, Morales-España and Ramos, "A tight MIP formulation of
the unit commitment problem with start-up and shut-down constraints". Their extension over the ramps that follow is
equation 28 of Pan and Guan, "A polyhedral study of the integrated minimum-up/-down time and ramping polytope".
"""

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import Terms, add_rows, linear
from hydrothermal.models.system import System


def _after_starts(unit: Unit, t: int, until: int) -> Terms:
    """Return the terms by which recent starts lower period t's maximum output.

    A start counts only if the minimum up time then keeps the unit on through period `until`.
    """
    terms, ramped = [], 0.0
    for s in range(t, 0, -1):
        if not unit.stays_on(s, until) or (reduction := unit.high[t] - unit.startup_limit[s] - ramped) <= 0:
            break
        terms.append((reduction, unit.start[s]))
        ramped += unit.ramp_up[s]
    return terms


def _before_stops(unit: Unit, t: int) -> tuple[Terms, int]:
    """Return the terms by which later stops lower period t's maximum output, and the period of the last such stop.

    A stop in period s counts only if the minimum up time forbids a start in t + 1 followed by a stop by s. The stop
    then implies that the unit is on from t to s − 1. These terms limit the output alone, without the reserve.
    """
    terms, ramped, last = [], 0.0, t
    for s in range(t + 1, unit.last + 1):
        if not unit.stays_on(t + 1, s) or (reduction := unit.high[t] - unit.shutdown_limit[s - 1] - ramped) <= 0:
            break
        terms.append((reduction, unit.stop[s]))
        ramped, last = ramped + unit.ramp_down[s], s
    return terms, last


def start_stop_terms(unit: Unit, t: int, at_start: float, at_stop: float) -> list[Terms]:
    """Return, for each row, the terms that lower a limit by `at_start` at a start and by `at_stop` before a stop.

    One row suffices if the unit cannot start in t and stop in t + 1. Otherwise there are two.
    """
    start, stop = unit.start[t], unit.stop[min(t + 1, unit.last)]
    at_stop = at_stop if t < unit.last else 0.0
    if not (at_start and at_stop) or unit.stays_on(t, t + 1):
        return [[(at_start, start), (at_stop, stop)]]
    return [
        [(at_start, start), (max(at_stop - at_start, 0.0), stop)],
        [(max(at_start - at_stop, 0.0), start), (at_stop, stop)],
    ]


def add_output_limits(model: Model, system: System, units: list[Unit]) -> None:
    lower_rows, upper_rows = {}, dict[tuple[str, int, int], Expression]()
    for unit in units:
        table = system.objectives.cost_tables.get(unit.row)
        for t in unit.periods:
            power, on, high = (1.0, unit.power[t]), unit.on[t], unit.high[t]
            if unit.reserve_down[t] or table is None or unit.low[t] > table[0, 0]:
                lower_rows[unit.name, t] = (
                    linear([power, (-unit.low[t], on), *((-1.0, r) for _, r in unit.reserve_down[t])]) >= 0
                )
            at_stop = high - unit.shutdown_limit[t]
            reductions = start_stop_terms(unit, t, high - unit.startup_limit[t], at_stop)
            recent = _after_starts(unit, t, t)
            if t < unit.last and at_stop and len(reductions) == 1 and (still_on := _after_starts(unit, t, t + 1)):
                reductions = [[*still_on, (at_stop, unit.stop[t + 1])]] + [recent] * (len(recent) > len(still_on))
            elif len(recent) > 1:
                reductions = [*reductions, recent] if at_stop and t < unit.last else [recent]
            rows = [[power, *unit.reserve_up[t], *reduction] for reduction in reductions]
            stops, last = _before_stops(unit, t)
            if len(stops) > 1:
                rows.append([power, *stops, *_after_starts(unit, t, last)])
            upper_rows |= {(unit.name, t, k): linear([*row, (-high, on)]) <= 0 for k, row in enumerate(rows, 1)}
    add_rows(model, "output_floor", lower_rows)
    add_rows(model, "output_ceiling", upper_rows)
