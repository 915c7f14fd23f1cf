"""Costs of every size and curvature."""

import pytest
from support import exporting, thermal

import hydrothermal as ht


def test_a_very_expensive_unit_does_not_blur_the_rest():
    case = ht.load("cascade")
    result = ht.solve(case.replace(thermal=[*case.thermal, thermal("shed load", 0, 1e7)]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(925_866.4134))


@pytest.mark.parametrize("method", ["auto", "ipopt", "analytic", "global"])
@pytest.mark.parametrize("size", [1e-2, 1, 1e3])
@pytest.mark.parametrize("dear", [[], [thermal("shed", 0, 1e9)]])
def test_slight_concavity_over_a_long_range(method, size, dear):
    export = {**exporting("X", 40, 1000 * size), "cost": {"linear": 40, "constant": 1e4 * size}}
    result = ht.solve(
        {"demand": [0], "thermal": [export, thermal("B", -1e-3 / size, 40.7, p_max=1000 * size), *dear]}, method
    )
    assert result.bound is None or result.bound <= 9700 * size * (1 + 1e-9)
    if method in ("auto", "global"):
        assert (result.status, result.objective) == ("optimal", pytest.approx(9700 * size))


@pytest.mark.parametrize("price", [1e9, 1e10, 1e11, 1e12, 1e15])
@pytest.mark.parametrize("method", ["auto", "analytic", "ritz"])
def test_an_idle_unit_earns_nothing_below_its_limit(price, method):
    units = [thermal("A", 0, 10, p_max=150), thermal("B", 0.01, 30, p_max=400), thermal("X", 0, price, p_max=100)]
    result = ht.solve({"demand": [100, 300, 200], "thermal": units}, method)
    assert not result.feasible or result.objective >= 10_250 * (1 - 1e-8)
    if method == "auto":
        assert (result.status, result.price.to_list()) == ("optimal", pytest.approx([10, 33, 31]))
