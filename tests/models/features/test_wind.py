"""Wind farms."""

import hydrothermal as ht
from hydrothermal.models.system import System


def test_wind_curve():
    farm = {"name": "W", "rating": 10, "curve": {"linear": 0.25, "constant": -1}, "speed": [2, 3, 6, 9, 10, 25]}
    system = System(ht.Case(demand=[0] * 6, wind=[{**farm, "cut_in": 3, "rated_speed": 10, "cut_out": 25}]))
    assert system.p_max.tolist() == system.p_min.tolist() == [[0, 0, 5, 10, 10, 0]]
