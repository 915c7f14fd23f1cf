"""Prices and water values against finite differences."""

import contextlib
import json

import numpy as np
import pytest
import random_cases
from scipy.optimize import linprog
from support import POUNCE, ROUTES, command, thermal, write_json

import hydrothermal as ht
from hydrothermal.solvers.certificates import sensitivities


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


NONE = float("nan")
SMOOTH = ["auto", "ipopt", "global", "analytic", "newton", "lambda-gamma", "binary-search", "ritz"]
LAKE = {"name": "R", "v_initial": 100, "v_max": 200, "q_max": 20, "power": {"q": 5}}
PLANT = {"name": "H", "discharge": {"quadratic": 0.001, "linear": 1}, "p_max": 100}
A, B = thermal("A", 0.002, 10, p_min=100, p_max=400), thermal("B", 0.004, 50, p_min=50, p_max=400)
AT_LIMITS = {
    "minimum load": ({"demand": [150, 500], "thermal": [A, B]}, [10.4, 50.8], []),
    "minimum load with a ramp": ({"demand": [150, 500], "thermal": [A | {"ramp_up": 900}, B]}, [10.4, 50.8], []),
    "between two units": ({"demand": [450], "hours": 0.25, "thermal": [A, B]}, [50.4], []),
    "a kink": (
        {"demand": [400], "thermal": [thermal("A", 0, 10, p_max=400), thermal("B", 0, 50, p_max=400)]},
        [50],
        [],
    ),
    "full load": ({"demand": [800, 300], "thermal": [A, B]}, [NONE, 11.0], []),
    "a ramp that is just met": ({"demand": [200, 250], "thermal": [A | {"ramp_up": 50}]}, [10.8, NONE], []),
    "very dear units": (
        {"demand": [300, 350], "thermal": [A, *(thermal(name, 0, 1e8, p_max=400) for name in "XY")]},
        [11.2, 11.4],
        [],
    ),
    "a dear unit that is needed once": (
        {"demand": [300, 450], "thermal": [A, *(thermal(name, 0, 1e6, p_max=400) for name in "XY")]},
        [11.2, 1e6],
        [],
    ),
    "an empty lake": (
        {
            "demand": [200, 260],
            "thermal": [thermal()],
            "reservoir": [LAKE | {"v_min": 100, "inflow": [0, 10], "power": {"q": 1}}],
        },
        [14, 15],
        [15, 15],
    ),
    "no spare water": (
        {"demand": [300, 350], "thermal": [A], "reservoir": [LAKE | {"v_final": 100}]},
        [11.2, 11.4],
        [57, 57],
    ),
    "a full lake at full discharge": (
        {"demand": [300], "thermal": [A], "reservoir": [LAKE | {"v_max": 100, "inflow": 20}]},
        [10.8],
        [NONE],
    ),
    "a dry plant": (
        {"demand": [300, 350], "thermal": [A], "hydro": [PLANT | {"water": 0}]},
        [11.2, 11.4],
        [11.4, 11.4],
    ),
    "a plant that can take no more": (
        {"demand": [300, 350], "thermal": [A], "hydro": [PLANT | {"water": 220}]},
        [10.8, 11.0],
        [NONE, NONE],
    ),
}


@pytest.mark.parametrize("name", AT_LIMITS)
def test_one_sided_slopes_by_every_method(name):
    case, price, water_value = AT_LIMITS[name]
    priced = []
    for method, route in [*((method, "bundled") for method in SMOOTH), ("ipopt", POUNCE)]:
        with contextlib.suppress(ht.MethodRefused):
            result = ht.solve(case, method, ipopt=route)
            if result.price is not None:
                priced.append(method)
                np.testing.assert_allclose(result.price, price, rtol=1e-5, err_msg=method)
                np.testing.assert_allclose(
                    result.water_value.to_numpy().ravel(), water_value, rtol=1e-5, err_msg=method
                )
                assert method == "ritz" or result.status == "optimal"
    assert priced[:3] == SMOOTH[:3]


def test_a_price_on_a_valve_point_has_the_steep_side_in_it():
    unit = thermal(quadratic=0, valve={"amplitude": 100, "frequency": np.pi / 50})
    assert ht.solve({"demand": [100, 25], "thermal": [unit]}).price.to_list() == pytest.approx([10 + 2 * np.pi, 10])


def test_an_absent_price_is_saved_shown_and_drawn(tmp_path):
    path = write_json(tmp_path / "case.json", AT_LIMITS["full load"][0])
    assert "none" in command("solve", path, "--out", tmp_path / "out.xlsx", "--report", tmp_path / "out.html").stdout
    assert json.loads(command("solve", path, "--json").stdout)["price"] == [None, pytest.approx(11)]
    assert ht.load_result(tmp_path / "out.xlsx").price.isna().to_list() == [True, False]


@pytest.mark.parametrize("seed", range(30))
def test_the_extremes_of_the_multipliers_against_a_plain_linear_program(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(3, 12), rng.integers(3, 20)
    matrix = rng.choice([-2, -1, 0, 0, 0, 0, 1, 3], (rows, columns)).astype(float)
    sign = rng.choice([-1, 0, 1, 1], columns)
    force = sign * rng.choice([0, 1e-7, 1, 5], columns)
    entries = (*np.nonzero(matrix), matrix[matrix != 0])
    found = sensitivities.MultiplierSet(entries, force, sign, np.ones(rows, bool)).of_rows(
        np.arange(rows), np.ones(rows)
    )
    limits = {"A_ub": -(sign * matrix).T, "b_ub": sign * force, "A_eq": (matrix * (sign == 0)).T, "b_eq": 0 * force}
    for row, value in enumerate(found):
        plain = linprog(np.eye(rows)[row], **limits, bounds=(None, None), options={"presolve": False})
        assert value == pytest.approx(plain.fun if plain.success else np.nan, abs=1e-5, nan_ok=True)
