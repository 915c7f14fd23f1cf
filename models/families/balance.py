"""Every unit's output within its limits, and the balance: equations 2 and 4 of Vasudevan and Aravindhababu."""

import pyomo.core as pyo

from hydrothermal.models.families.common import Expression, Model, add_variable, linear
from hydrothermal.models.system import System
from hydrothermal.models.typical import Typical


def add_outputs(model: Model, system: System, typical: Typical) -> None:
    """Wind, renewables and outages need no more than this: they only set bounds."""
    start, size = typical.start.power, typical.power
    add_variable(model, "power", model.units, "Output, MW", low=system.p_min, high=system.p_max, start=start, size=size)


def add_balance(model: Model, system: System) -> None:
    def balance(model: Model, t: int) -> Expression:
        supply = [model.power[name, t] for name in system.names] + ([model.deficit[t]] if sheds else [])
        return linear((1, one) for one in supply) - model.loss[t] == model.demand[t]

    sheds = system.case.deficit_cost is not None
    model.balance = pyo.Constraint(model.periods, rule=balance)


def add_demand(model: Model, system: System) -> None:

    if system.grid:
        return
    demand = dict(enumerate(system.demand.tolist(), 1))
    model.demand = pyo.Param(model.periods, initialize=demand, mutable=True, within=pyo.Reals, doc="Demand, MW")
