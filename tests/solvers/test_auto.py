"""The methods that `auto` tries for each kind of case."""

import pytest

import hydrothermal as ht
from hydrothermal.models.system import System
from hydrothermal.solvers import auto
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.task import Task

LOSSY = {
    "storage": [
        {"name": "S", "charge_max": 5, "discharge_max": 5, "e_max": 10, "e_initial": 5, "charge_efficiency": 0.9}
    ]
}
ZONE = {"prohibited_power": [[20, 30]]}


@pytest.mark.parametrize(
    ("square", "unit", "more", "expected"),
    [
        (0, {}, {}, "highs, ipopt, short global"),
        (0, ZONE, {}, "highs, global"),
        (0, {}, LOSSY, "highs, global"),
        (0.1, {}, {}, "analytic, ipopt, short global"),
        (0.1, {}, {"demand": [50] * 151}, "analytic, ipopt"),
        (0.1, {"ramp_up": 10}, {}, "ipopt, short global"),
        (0.1, {}, LOSSY, "ipopt, global"),
        (0.1, ZONE, {}, "global"),
    ],
)
def test_the_steps_for_each_kind_of_case(square, unit, more, expected):
    thermal = {"name": "T", "p_max": 100, "cost": {"quadratic": square, "linear": 2}, **unit}
    task = Task(System(ht.Case(**{"demand": [50, 60], "thermal": [thermal], **more})), Control(), {})
    assert ", ".join("short " * bool(step.seconds) + step.method for step in auto.steps(task, "auto")) == expected
