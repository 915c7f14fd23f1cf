"""Start-up costs by the time off: the matching of Knueven, Ostrowski and Watson, "A novel matching formulation for
startup costs in unit commitment".

Each start pays the dearest cost, less a saving if it is matched to a stop. Where costs rise with the time off, the best
match is the latest stop. Where they do not, every start must be matched, which leaves only that one.
"""

from itertools import pairwise

import pyomo.core as pyo

from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import Model, Terms, add_rows, linear
from hydrothermal.models.system.commitment import start_cost


def _savings(unit: Unit, dearest: float, every: bool) -> dict[tuple[int, int], float]:
    """By the periods of a stop and of the next start. The stop before the horizon is period 0."""
    commitment, found = unit.commitment, {}
    for stop in range(0 if not unit.was_on else 1, unit.last):
        stopped_at = unit.begins[stop] if stop else commitment.initial_hours
        for start in range(stop + 1, unit.last + 1):
            saving = dearest - start_cost(commitment, unit.begins[start] - stopped_at)
            if not (saving or every):
                break
            if not (unit.holds(stop, start, commitment.min_down) if stop else unit.held_from_before(start)):
                found[stop, start] = saving
    return found


def add_start_costs(model: Model, units: list[Unit]) -> None:
    dearest, savings, exact = {}, {}, {}
    for unit in units:
        entries = unit.commitment.startup
        costs = [start_cost(unit.commitment, after) for after in sorted([0.0, *(entry.after for entry in entries)])]
        dearest[unit.name], exact[unit.name] = max(costs), any(later < earlier for earlier, later in pairwise(costs))
        savings[unit.name] = _savings(unit, max(costs), exact[unit.name])
    pairs = [(name, *pair) for name, own in savings.items() for pair in own]
    model.restart = pyo.Var(pairs, bounds=(0, 1), initialize=0.0, doc="A stop and the start that follows it")
    starts, stops, terms = {}, {}, list[tuple[float, object]]()
    for unit in units:
        by_start: dict[int, Terms] = {t: [] for t in unit.periods} if exact[unit.name] else {}
        by_stop: dict[int, Terms] = {}
        for (stop, start), saving in savings[unit.name].items():
            terms.append((-saving, pair := model.restart[unit.name, stop, start]))
            by_start.setdefault(start, []).append((1.0, pair))
            by_stop.setdefault(stop, []).append((1.0, pair))
        for t, own in by_start.items():
            matched = linear([*own, (-1.0, unit.start[t])])
            starts[unit.name, t] = matched == 0 if exact[unit.name] else matched <= 0
        for t, own in by_stop.items():
            stops[unit.name, t] = linear([*own, (-1.0, unit.stop[t])]) <= 0 if t else linear(own) <= 1
        terms += [(dearest[unit.name], start) for start in unit.start[1:]]
        terms += [(unit.commitment.shutdown_cost, stop) for stop in unit.stop[1:]]
    add_rows(model, "one_stop_per_start", starts)
    add_rows(model, "one_start_per_stop", stops)
    model.switching_cost = pyo.Expression(expr=linear(terms), doc="Of all starts and stops")
