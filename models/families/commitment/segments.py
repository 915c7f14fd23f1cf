"""The segments of a committed unit's table fill only while it is on, and only as far as a start or a stop allows:
equations 19d to 19h of Knueven, Ostrowski and Watson, "Exploiting identical generators in unit commitment".

Segments that fill in turn keep these rows, so they cut off no schedule at its true cost.
"""

from itertools import pairwise

from hydrothermal.models.families.commitment.output_limits import ceilings
from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import Model, add_rows, linear
from hydrothermal.models.families.piecewise_linear import is_far
from hydrothermal.models.system import System


def add_segment_limits(model: Model, system: System, units: list[Unit]) -> None:
    rows = {}
    for unit in units:
        of_cost = unit.row in system.objectives.cost_tables
        table = (
            system.objectives.cost_tables[unit.row]
            if of_cost
            else system.production.tables.get(unit.row - system.reservoir.start)
        )
        if table is None:
            continue
        shares = (model.cost_table if of_cost else model.power_table).share
        for k, (left, right) in enumerate(pairwise(table[0].tolist()), 1):
            if is_far(system, right - left, of_cost):
                continue  # the unit's own rows keep it empty while off
            for t in (t for t in unit.periods if system.available[unit.row, t - 1]):
                limits = (unit.first_limit[t], unit.last_limit[t]) if of_cost else (right, right)
                cuts = ceilings(unit, t, *(min(max((right - limit) / (right - left), 0.0), 1.0) for limit in limits))
                for n, cut in enumerate(cuts, 1):
                    rows[unit.name, k, t, n] = linear([(1.0, shares[unit.name, k, t]), (-1.0, unit.on[t]), *cut]) <= 0
    add_rows(model, "segment_limit", rows)
