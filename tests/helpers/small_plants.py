"""A plant with turbines in round numbers, and its verification at given flows."""

import numpy as np
from placement import schedule_of

import hydrothermal as ht
from hydrothermal.models.system import System


def without_none(table):
    return {key: value for key, value in table.items() if value is not None}


def lake(name="Lake", **fields):
    """Its level is 100 m plus 10 m per hm³, and starts at 150 m. A flow of 100 m³/s takes 3.6 m in an hour."""
    given = {"name": name, "level_points": [[0, 100], [10, 200]], "v_initial": 5, "v_max": 10, "tailwater": 50}
    return without_none(given | {"head_volume": "start"} | fields)


def turbine(name="G", **fields):
    return without_none({"name": name, "reservoir": "Lake", "efficiency": 0.9, "q_max": 100} | fields)


def plant(lakes=None, turbines=None, price=(40,), **others):
    """It sells to a market."""
    case = {"units": {"flow": "m3/s", "volume": "hm3"}, "demand": [0] * len(price)}
    case |= {"reservoir": lakes or [lake()], "turbine": [turbine()] if turbines is None else turbines}
    return without_none(case | {"market": [{"name": "Grid", "price": list(price)}]} | others)


def one_period(case, flow, output, spill=0, **others):
    """`values[quantity][owner]` from each turbine's flow and output. All belong to `Lake`, and the market takes all."""
    idle, total = {one["name"]: [0] for one in case["reservoir"]}, sum(output.values())
    values = {
        "power": idle | {"Lake": [total], "Grid": [-total]},
        "discharge": idle | {"Lake": [sum(flow.values())]},
        "spill": idle | {"Lake": [spill]},
        "turbine_discharge": {name: [value] for name, value in flow.items()},
        "turbine_power": {name: [value] for name, value in output.items()},
        "on": {name: [value > 0] for name, value in flow.items()},
    }
    return values | others


def violations(case, values):
    system = System(ht.load(case))
    found = system.verify(schedule_of(system, values)).violations()
    return {(one.constraint, one.unit, float(np.round(abs(one.amount), 6))) for one in found}
