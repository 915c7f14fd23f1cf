"""Outputs below zero that count as zero."""

import pytest
from support import thermal

import hydrothermal as ht


def test_clipping_with_planes_and_without_upper_limits():
    plant = {"name": "R", "v_initial": 0, "inflow": 3, "planes": [{"q": 10, "constant": -40}], "negative_power": "clip"}
    unit = thermal(quadratic=0, prohibited_power=[[10, 20]])
    result = ht.solve({"demand": [100, 100], "thermal": [unit], "reservoir": [plant]})
    assert (result.status, result.power["R"].to_list()) == ("optimal", pytest.approx([0, 20]))
