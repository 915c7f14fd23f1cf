"""Fixed-head plants."""

import numpy as np
import pytest
from support import thermal

import hydrothermal as ht


@pytest.mark.parametrize("method", ["auto", "ipopt"])
def test_linear_curves(method):
    units = [thermal("A", 0, 10, p_max=100), thermal("B", 0, 30)]
    plant = {"name": "H", "discharge": {"linear": 2}, "water": 100}
    result = ht.solve({"demand": [80, 200], "thermal": units, "hydro": [plant]}, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1800 + 1500))
    assert result.water_value["H"][1] == pytest.approx(15)


def test_the_same_day_at_other_steps():
    base = ht.load("kavitha-3")
    day = np.array(base.demand[::2])
    coarse, fine = (ht.solve(base.replace(demand=np.repeat(day, n), hours=2 / n)) for n in (1, 8))
    assert fine.objective == pytest.approx(coarse.objective)
    np.testing.assert_allclose(fine.price[::8], coarse.price, rtol=1e-6)
    assert sum(fine.cost_parts.values()) == pytest.approx(fine.objectives["cost"])
