"""Prohibited zones."""

import itertools

import numpy as np
import pytest
import random_cases
from support import exporting, thermal

import hydrothermal as ht


def test_an_export_and_a_zone_that_reaches_below_the_least_output():
    unit = thermal(p_max=140, valve={"amplitude": 180, "frequency": np.pi / 40}, prohibited_power=[[-4, 100]])
    result = ht.solve({"demand": [0], "thermal": [unit, exporting("X", 16, 2000)]})
    assert (result.status, result.objective) == ("optimal", pytest.approx(144 + 1200 - 16 * 120))


def test_zones_against_enumeration():
    """Each choice of sides is a convex problem with a proven optimum."""
    smooth = ht.load(random_cases.mixed(11, periods=5, planes=False, extras=False))
    plant, middle = smooth.reservoir[0], ht.solve(smooth).discharge["R0"].mean()
    values = []
    for sides in itertools.product([0, 1], repeat=5):
        model = ht.build(smooth)
        for t, side in enumerate(sides, 1):
            model.discharge["R0", t].bounds = (middle + 1, plant.q_max) if side else (plant.q_min, middle - 1)
        values.append(ht.solve(model).objective or np.inf)
    result = ht.solve(smooth.replace_unit("R0", prohibited_discharge=[[middle - 1, middle + 1]]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(min(values), rel=2e-6))
    assert result.objective > ht.solve(smooth).objective * (1 + 3e-6)


def test_a_demand_inside_a_zone_is_proven_infeasible():
    result = ht.solve({"demand": [50], "thermal": [thermal(p_max=100, prohibited_power=[[40, 60]])]})
    assert (result.status, result.power, result.bound) == ("infeasible", None, None)
