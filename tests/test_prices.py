"""Prices and water values against finite differences."""

import numpy as np
import pytest
import random_cases
from support import POUNCE, ROUTES

import hydrothermal as ht


def slope(change, step):
    up, down = (ht.solve(change(sign * step), "ipopt", ipopt="bundled").objective for sign in (1, -1))
    return (up - down) / (2 * step)


def nudged(values, period, amount):
    return np.array(values) + amount * (np.arange(len(values)) == period)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("hours", [0.5, 12])
def test_fixed_head(route, hours):
    case = ht.load("vasudevan-3").replace(hours=hours)
    for plant in case.hydro:
        case = case.replace_unit(plant.name, water=plant.water * hours)
    result = ht.solve(case, "ipopt", ipopt=route)
    per_mwh = slope(lambda energy: case.replace(demand=nudged(case.demand, 9, energy / hours)), hours)
    assert result.price[10] == pytest.approx(per_mwh, rel=1e-5)
    per_volume = slope(lambda more: case.replace_unit("H2", water=case.unit("H2").water + more), hours)
    assert result.water_value["H2"].to_list() == pytest.approx([-per_volume] * 24, rel=1e-5)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("hours", [0.5, 12])
def test_cascade_in_mixed_units(route, hours):
    case = ht.load(random_cases.mixed(3, periods=6, planes=False, extras=False)).replace(hours=hours)
    ends = {"v_final": None, "water": None, "end_value": 2e4, "v_min": 0.5, "v_max": None, "v_initial": 4.0}
    case = case.replace(units={"flow": "m3/s", "volume": "hm3"})
    for plant in case.reservoir:
        case = case.replace_unit(plant.name, **ends, power={"q": 4.0, "q2": -0.1, "vq": 0.4, "v2": -0.5, "v": 3})
    case = case.replace_unit("T0", p_max=None)
    result, plant = ht.solve(case, "ipopt", ipopt=route), case.reservoir[0]
    per_mwh = slope(lambda energy: case.replace(demand=nudged(case.demand, 2, energy / hours)), 0.05 * hours)
    assert result.price[3] == pytest.approx(per_mwh, rel=1e-4)
    to_flow = 1e6 / 3600 / hours
    per_volume = slope(lambda v: case.replace_unit(plant.name, inflow=nudged(plant.inflow, 1, v * to_flow)), 1e-3)
    assert result.water_value[plant.name][2] == pytest.approx(-per_volume, rel=1e-4)


def test_value_of_the_water_that_must_be_released():
    case = ht.load("bayon")
    per_volume = slope(lambda more: case.replace_unit("H4", water=case.unit("H4").water + more), 1e5)
    assert ht.solve(case).details["release_value"]["H4"] == pytest.approx(-per_volume, rel=1e-4)


@pytest.mark.parametrize("name", ["cascade", "dhillon", "bayon"])
def test_both_routes_give_the_same_duals(name):
    ours, theirs = (ht.solve(name, "ipopt", ipopt=route) for route in ("bundled", POUNCE))
    np.testing.assert_allclose(ours.price, theirs.price, rtol=1e-6)
    np.testing.assert_allclose(ours.water_value, theirs.water_value, rtol=1e-5, atol=1e-12)
