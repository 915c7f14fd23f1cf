"""Outputs, their limits and the balance, on systems that can be worked by hand."""

import pytest
from support import reservoir, thermal

import hydrothermal as ht


@pytest.mark.parametrize("method", ["auto", "ipopt"])
def test_one_period_without_hydro(method):
    result = ht.solve({"demand": [300], "thermal": [thermal("A", 0.01), thermal("B", 0.02)]}, method)
    assert result.status == "optimal"
    assert result.power.loc[1].to_list() == pytest.approx([200, 100])
    assert result.price[1] == pytest.approx(14)


@pytest.mark.parametrize("method", ["auto", "ipopt"])
@pytest.mark.parametrize(
    "plants",
    [
        {"reservoir": [reservoir()]},
        {"reservoir": [reservoir(v_final=35)]},
        {"hydro": [{"name": "H", "discharge": {"quadratic": 0.01, "linear": 1}, "water": 35}]},
        {"wind": [{"name": "W", "power": [10, 20]}]},
        {"wind": [{"name": "W", "power": 30, "curtailable": True}]},
    ],
)
def test_no_thermal_unit(plants, method):
    result = ht.solve({"demand": [10, 20], **plants}, method)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.power.iloc[:, 0].to_list() == pytest.approx([10, 20])


def test_huge_limits_stand_for_none():
    case = ht.load("bayon")
    for plant in case.reservoir:
        case = case.replace_unit(plant.name, q_max=1e15, v_max=1e20, p_max=1e9)
    result = ht.solve(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(29_171.6692))
