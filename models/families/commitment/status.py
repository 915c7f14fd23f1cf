"""Whether a unit is on, starts or stops: on(t) − on(t−1) = start(t) − stop(t), from Garver, "Power generation
scheduling by integer programming: development of theory"."""

import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.families.commitment.unit import Switched
from hydrothermal.models.families.common import add_rows, linear
from hydrothermal.models.system import System


def add_variables(model: Model, system: System) -> None:
    if not (system.commitment.units or system.case.turbine):
        return
    model.committed_units = pyo.Set(initialize=system.owners(("committed",)))
    for name in ("on", "start", "stop"):
        model.add_component(name, pyo.Var(model.committed_units, model.periods, within=pyo.Binary, initialize=0))


def add_status(model: Model, system: System, units: list[Switched]) -> None:
    """Add `status_change`. Outages, `must_run` and the initial state become bounds on the binaries."""
    rows = {}
    for unit in units:
        must_run, available = system.case.series(unit.plant.must_run), unit.available.tolist()
        for t in unit.periods:
            before = [(-1.0, unit.on[t - 1])] if t > 1 else []
            change = linear([(1.0, unit.on[t]), (-1.0, unit.start[t]), (1.0, unit.stop[t]), *before])
            rows[unit.name, t] = change == (float(unit.was_on) if t == 1 else 0.0)
            if not available[t - 1]:
                unit.on[t].setub(0)
            elif must_run[t - 1]:
                unit.on[t].setlb(1)
        limit = unit.commitment.shutdown_limit
        if not unit.was_on or (limit is not None and (getattr(unit.plant, "p_initial", None) or 0.0) > limit):
            unit.stop[1].setub(0)
    add_rows(model, "status_change", rows)
