"""The `turbines` method with every other part of a case, and its prices against finite differences."""

import numpy as np
import pyomo.core as pyo
import pytest
from small_plants import lake, plant, turbine
from support import thermal
from turbine_oracle import Run

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")

CHART = [
    {"head": 90, "points": [[20, 0.8], [40, 0.9], [50, 0.91], [60, 0.88]]},
    {"head": 110, "points": [[20, 0.82], [40, 0.92], [50, 0.93], [60, 0.91]]},
]
SWITCHED = {"initial_hours": -1, "startup": [{"cost": 100}]}
NOX = {"nox": {"linear": 1, "quadratic": 0.002}}


def river(upper=None, turbines=None, coal=None, **others):
    """Two turbines on one tunnel and a thermal unit meet a load."""
    fields = {"head_volume": "mean", "inflow": [10, 10, 10], "end_value": 7000, "downstream": "Pond", "tailwater": None}
    fields |= {"tailwater_points": [[0, 50], [300, 53]]} | (upper or {})
    pond = lake("Pond", level_points=[[0, 40], [10, 48]], tailwater=0, inflow=0, end_value=1000)
    own = turbine(count=2, efficiency=None, efficiency_curves=CHART, conduits=["Tunnel"], q_max=None)
    turbines = [own | (turbines or {}), turbine("Low", reservoir="Pond", q_min=10, q_max=30)]
    case = {"hours": [1, 1, 1], "demand": [90, 230, 160], "conduit": [{"name": "Tunnel", "loss": 2e-4}], "market": None}
    case["thermal"] = [thermal("Coal", 0.08, 10, **{"p_max": 200} | (coal or {}))]
    return plant([lake(**fields), pond], turbines, **case | others)


def on_two_buses():
    case = river({"bus": "Hills"}, coal={"bus": "City"}, demand=None)
    case["reservoir"][1]["bus"] = "City"
    case["bus"] = [{"name": "Hills"}, {"name": "City", "demand": [90, 230, 160]}]
    return case | {"line": [{"name": "Line", "source": "Hills", "target": "City", "limit": 60, "reactance": 0.1}]}


def reserve(*units, direction="up"):
    return [{"name": "R", "requirement": 25, "direction": direction, "units": list(units)}]


def pump(**fields):
    own = {"name": "Pump", "source": "Pond", "target": "Lake", "q_max": 30, "consumption": 1.1}
    return river(pump=[own | fields], demand=[20, 230, 160])


MIXES = {
    "quadratic costs": (river(), lambda result: result.power["Lake"].iloc[1] > 80),
    "commitment": (
        river(turbines={"commitment": SWITCHED | {"min_up": 2}}, coal={"p_min": 80, "commitment": SWITCHED}),
        lambda result: (result.power["Coal"] >= 80 * result.on["Coal"] - 1e-4).all(),
    ),
    "valve points": (river(coal={"valve": {"amplitude": 60, "frequency": 0.08}}), None),
    "losses": (
        river(losses={"units": ["Coal", "Lake"], "B": [[1e-4, 0], [0, 3e-4]]}),
        lambda result: (result.power.sum(axis=1) > np.array([90, 230, 160]) + 0.1).all(),
    ),
    "reserve of named turbines": (river(reserve=reserve("G")), lambda result: result.power["Lake"].min() > 15),
    "reserve of a plant": (river(reserve=reserve("Lake")), lambda result: result.power["Lake"].min() > 15),
    "downward reserve": (river(reserve=reserve("G 1", direction="down")), lambda r: r.turbine_power["G 1"].min() > 40),
    "group": (
        river(group=[{"name": "Cable", "units": ["G 1", "Low"], "p_max": 35}]),
        lambda result: (result.turbine_power["G 1"] + result.turbine_power["Low"]).max() < 35.001,
    ),
    "pump": (pump(), lambda result: result.pumped["Pump"].iloc[0] > 1),
    "reversible pump": (
        pump(reversible="Lake"),
        lambda result: result.pumped["Pump"].iloc[0] > 1 and result.discharge["Lake"].iloc[0] < 1e-4,
    ),
    "storage": (
        river(storage=[{"name": "Cell", "charge_max": 10, "discharge_max": 10, "e_max": 10, "charge_efficiency": 0.9}]),
        lambda result: result.power["Cell"].iloc[1] > 1,
    ),
    "market": (
        river(market=[{"name": "Grid", "price": [5, 80, 30], "buy_max": 20, "sell_max": 20}]),
        lambda result: result.power["Grid"].iloc[1] < -19,
    ),
    "cuts": (
        river(
            {"end_value": None},
            future_cost=[{"constant": 6e4, "slopes": {"Lake": -9000}}, {"constant": 3.65e4, "slopes": {"Lake": -4000}}],
        ),
        lambda result: result.volume["Lake"].iloc[-1] == pytest.approx(4.7, abs=0.05),
    ),
    "network": (on_two_buses(), lambda result: result.power["Lake"].max() == pytest.approx(60, abs=1e-3)),
    "emission objective": (
        river(coal={"emissions": NOX}, weights={"cost": 1, "nox": 10}),
        lambda result: result.power["Lake"].iloc[0] > 15,
    ),
    "emission cap": (
        river(coal={"emissions": NOX}, caps={"nox": 250}),
        lambda result: result.objectives["nox"] == pytest.approx(250, abs=0.5),
    ),
    "outflow ramps": (
        river({"outflow_ramp_up": 30, "outflow_initial": 0}),
        lambda result: np.diff(np.r_[0, result.discharge["Lake"]]).max() == pytest.approx(30, abs=1e-3),
    ),
}


def assert_true_to_the_physics(case, result):
    assert result.feasible, result.message
    assert result.bound is not None and result.bound <= result.objective + 1e-6 * abs(result.objective)
    tables = (result.turbine_discharge, result.spill, result.pumped if "pump" in case else {})
    run = Run(case, *({name: table[name].to_numpy() for name in table} for table in tables))
    for name, output in run.output.items():
        assert result.turbine_power[name].tolist() == pytest.approx(output, abs=1e-4)


@pytest.mark.parametrize("mix", MIXES)
def test_turbines_mix_with(mix):
    case, shows_its_effect = MIXES[mix]
    result = ht.solve(case, gap=0.1)
    assert_true_to_the_physics(case, result)
    assert shows_its_effect is None or shows_its_effect(result), result.schedule


def test_a_constraint_of_the_user_on_a_built_model_holds():
    free, model = ht.solve(river(), gap=0.1), ht.build(river())
    assert free.turbine_discharge["G 1"].sum() > 45
    model.wear = pyo.Constraint(expr=sum(model.turbine_discharge["G 1", t] for t in model.periods) <= 45)
    result = ht.solve(model, gap=0.1)
    assert_true_to_the_physics(river(), result)
    assert result.turbine_discharge["G 1"].sum() <= 45 + 1e-4 and result.objective >= free.bound


def test_prices_and_water_values_are_the_slopes_of_the_cost_with_the_turbines_held():
    """All turbines must run, and the final volume is fixed, so that water is worth what it saves.

    The efficiency is constant, because a difference across the corners of a hill chart is no derivative.
    """
    smooth = {"efficiency": 0.9, "efficiency_curves": [], "q_min": 10, "q_max": 60}

    def solved(demand=0, inflow=0):
        upper = {"inflow": (10 + inflow * np.eye(3)[0]).tolist(), "end_value": None, "v_final": 4.15}
        demands = (np.array([190, 230, 210]) + demand * np.eye(3)[1]).tolist()
        case = river(upper, {"commitment": SWITCHED, "must_run": True} | smooth, demand=demands)
        return ht.solve(case, gap=0.1)

    result, step = solved(), 5.0
    price = (solved(demand=step).objective - solved(demand=-step).objective) / (2 * step)
    water = (solved(inflow=-step).objective - solved(inflow=step).objective) / (2 * step * 0.0036)
    assert result.price.iloc[1] == pytest.approx(price, rel=0.01)
    assert result.water_value["Lake"].iloc[0] == pytest.approx(water, rel=0.01)
