"""Valve points."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support import thermal

import hydrothermal as ht
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System


def test_valve_points_zones_and_clipping_by_hand():
    unit = thermal(p_min=10, valve={"amplitude": 5, "frequency": np.pi / 40}, prohibited_power=[[25, 40]])
    plant = {"name": "R", "v_initial": 50, "power": {"q": 2, "constant": -10}, "negative_power": "clip"}
    system = System(ht.Case(demand=[30, 40], thermal=[unit], reservoir=[{**plant, "prohibited_discharge": [[2, 4]]}]))
    verification = system.verify(
        Schedule(np.array([[30.0, 40], [0, 0]]), discharge=np.array([[2.0, 3.5]]), spill=np.zeros((1, 2)))
    )
    assert verification.total("cost") == pytest.approx(309 + 5 + 416 + 5 * np.sqrt(0.5))
    found = {(v.constraint, v.unit, v.period, v.amount) for v in verification.violations()}
    assert found == {("prohibited_power", "T", 1, 5), ("prohibited_discharge", "R", 2, 0.5)}


def test_the_exact_model_agrees_with_the_verifier_and_takes_constraints():
    model = ht.build("dispatch-13-1800")
    model.cap = pyo.Constraint(expr=model.power["T1", 1] + model.power["T4", 1] <= 600)
    result = ht.solve(model)
    assert (result.status, "own_objective" in result.details) == ("optimal", False)
    assert result.power["T1"][1] + result.power["T4"][1] <= 600 + 1e-4
    assert pyo.value(model.objective) == pytest.approx(result.objective)
    assert all(variable.value == round(variable.value) for variable in model.valve_point.values())
