"""Ramp limits."""

import numpy as np
import pytest
from support import thermal

import hydrothermal as ht


def test_ramps_are_per_hour_of_the_later_period():
    units = [thermal("A", 0, 1, ramp_up=10, p_initial=0), thermal("B", 0, 9)]
    result = ht.solve({"demand": [100] * 3, "hours": [2, 0.5, 1], "thermal": units})
    assert result.power["A"].to_list() == pytest.approx([20, 25, 35])


def test_ramps_between_valve_point_units():
    """The smooth start ends near the wrong valve points, and sharing each period anew must keep the ramps."""
    units = [{**dict(unit), "ramp_up": 120, "ramp_down": 120} for unit in ht.load("dispatch-13-1800").thermal[:6]]
    case = {"demand": 1100 + 250 * np.sin(np.arange(6)), "thermal": units}
    result = ht.solve(case, time_limit=4)
    assert result.bound <= result.objective < 0.999 * ht.solve(case, "ipopt").objective
