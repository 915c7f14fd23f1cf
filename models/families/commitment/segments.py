"""The segments of a committed unit's table fill only while it is on, and only as far as a start or a stop allows:
equations 19d to 19h of Knueven, Ostrowski and Watson, "Exploiting identical generators in unit commitment".

Segments that fill in order satisfy these rows, so they cut off no schedule at its true cost.
"""

from itertools import pairwise

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.families.commitment.output_limits import start_stop_terms
from hydrothermal.models.families.commitment.unit import Unit
from hydrothermal.models.families.common import add_rows, linear
from hydrothermal.models.families.piecewise_linear import is_unbounded_segment
from hydrothermal.models.system import System


def add_segment_limits(model: Model, system: System, units: list[Unit]) -> None:
    rows = {}
    for unit in units:
        is_cost_table = unit.row in system.objectives.cost_tables
        table = (
            system.objectives.cost_tables[unit.row]
            if is_cost_table
            else system.production.tables.get(unit.row - system.reservoir.start)
        )
        if table is None:
            continue
        shares = (model.cost_table if is_cost_table else model.power_table).share
        for k, (left, right) in enumerate(pairwise(table[0].tolist()), 1):
            if is_unbounded_segment(system, right - left, is_cost_table):
                continue  # the output limits keep it empty while the unit is off
            for t in (t for t in unit.periods if system.available[unit.row, t - 1]):
                limits = (unit.startup_limit[t], unit.shutdown_limit[t]) if is_cost_table else (right, right)
                cuts = start_stop_terms(
                    unit, t, *(min(max((right - limit) / (right - left), 0.0), 1.0) for limit in limits)
                )
                for n, cut in enumerate(cuts, 1):
                    rows[unit.name, k, t, n] = linear([(1.0, shares[unit.name, k, t]), (-1.0, unit.on[t]), *cut]) <= 0
    add_rows(model, "segment_limit", rows)
