"""The manual's page on the model names every variable and constraint that the builder can make."""

import re

import pyomo.environ as pyo
import pytest
from support import ROOT, reservoir, thermal

import hydrothermal as ht
from hydrothermal.models.builder import build
from hydrothermal.models.system import System

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.data.errors.CaseWarning")

COMMITTED = {"commitment": {"initial_hours": 1}}
ONE_BUS = {
    "demand": [200, 260],
    "thermal": [
        thermal("zoned", p_min=10, p_max=200, prohibited_power=[[-5, 20], [60, 90]], **COMMITTED),
        thermal("unlimited", **COMMITTED),
        {"name": "table", "cost_points": [[0, 0], [10, 200], [20, 250]]},
    ],
    "losses": {"units": ["zoned"], "B": [[1e-5]]},
    "reservoir": [
        reservoir("clips", q_max=20, power={"q": 1, "v": 1, "constant": -50}, negative_power="clip", outflow_min=1),
        reservoir("lower", power=None, power_points=[[0, 0], [5, 10], [10, 12]], q_max=10),
    ],
    "pump": [{"name": "P", "source": "lower", "target": "clips", "q_max": 5, "consumption": 1, "reversible": "clips"}],
    "storage": [{"name": "S", "charge_max": 10, "discharge_max": 10, "e_max": 50}],
    "reserve": [{"name": "R", "requirement": 5, "units": ["zoned", "clips"]}],
    "group": [{"name": "G", "units": ["zoned", "table"], "p_max": 210}],
    "future_cost": [{"slopes": {"clips": -1}}],
    "deficit_cost": 1000,
    "caps": {"cost": 1e6},
}
PHYSICAL = {"level_points": [[0, 100], [1000, 110]], "tailwater": 0, "level_ramp_up": 1, "outflow_ramp_up": 5}
TURBINES = {
    "units": {"flow": "m3/s", "volume": "hm3"},
    "demand": [20, 30],
    "thermal": [thermal("T", p_max=100)],
    "reservoir": [{"name": "lake", "v_initial": 50, "v_max": 100, "inflow": 0, **PHYSICAL}],
    "turbine": [
        {"name": "zoned", "reservoir": "lake", "efficiency": 0.9, "q_max": 30, "prohibited_power": [[5, 9]]},
        {"name": "unlimited", "reservoir": "lake", "efficiency": 0.9},
    ],
    "reserve": [{"name": "R", "requirement": 5, "units": ["zoned"]}],
}


@pytest.fixture(scope="module")
def built():
    """The names of the variables and constraints of some models that together use every family."""
    grid = System(ht.load("three-bus-day"))
    models = [ht.build(ONE_BUS), ht.build(TURBINES), build(grid), build(grid, lazy_lines=True)]
    return {part.local_name for model in models for part in model.component_objects((pyo.Var, pyo.Constraint))}


def test_every_variable_and_constraint_is_on_the_page(built):
    named = set(re.findall(r"`(\w+)[`\[]", (ROOT / "docs" / "model.md").read_text("utf-8")))
    assert built - named == set()


def test_the_models_above_have_every_component_in_the_source(built):
    """A new family fails here until a case above uses it, so the test of the page cannot overlook it."""
    source = "".join(path.read_text("utf-8") for path in (ROOT / "models" / "families").rglob("*.py"))
    assigned = re.findall(r"\b(?:model|block)\.(\w+) = (?:\w+ = )?pyo\.(?:Var|Constraint)", source)
    added = re.findall(r'add_(?:rows|variable)\(\s*model,\s*"(\w+)"', source)
    assert {"balance", "order", "able_to_produce"} <= set(assigned) and {"min_up", "clipped"} <= set(added)
    assert {*assigned, *added} - built == set()
