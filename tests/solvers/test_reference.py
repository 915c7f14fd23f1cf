"""IPOPT against optima computed elsewhere, and against the papers' tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import IGUACU, IGUACU_OPTIMUM, OPTIMA, ROUTES, needs_iguacu

import hydrothermal as ht
from hydrothermal.data.formats.reading import published


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", OPTIMA)
def test_smooth_case_reaches_its_optimum_with_a_proof(name, route):
    result = ht.solve(name, "ipopt", ipopt=route)
    assert result.objective == pytest.approx(OPTIMA[name], rel=1e-6)
    assert result.status == "optimal"
    assert result.bound <= OPTIMA[name] + 1e-4
    assert result.solver == ("bundled IPOPT" if route == "bundled" else f"executable {Path(route).name}")


@needs_iguacu
def test_iguacu():
    result = ht.solve(IGUACU)
    assert (result.status, result.objective) == ("optimal", pytest.approx(IGUACU_OPTIMUM, rel=1e-6))


@pytest.mark.parametrize("name", ["kavitha-1", "kavitha-2", "kavitha-3"])
def test_kavitha_tables(name):
    result, printed = ht.solve(name, "ipopt"), published("kavitha")[name]
    for key in ("power", "discharge"):
        table = pd.DataFrame(printed[key])
        assert np.abs(getattr(result, key)[table.columns].to_numpy() - table.to_numpy()).max() < 0.005
    assert result.water_value.iloc[0].to_dict() == pytest.approx(printed["water_value"], abs=5e-5)


def test_dhillon_tables():
    result, printed = ht.solve("dhillon", "ipopt"), published("dhillon")
    assert np.abs(result.power.to_numpy() - pd.DataFrame(printed["power"]).to_numpy()).max() < 0.01
    assert np.abs(result.discharge.to_numpy() - pd.DataFrame(printed["discharge"]).to_numpy()).max() < 2e-4
    assert result.price.to_list() == pytest.approx(printed["price"], abs=1e-3)
    expected = {"cost": 16_837.33, "nox": 825.69, "so2": 27_023.91, "co2": 32_032.32}
    assert {name: result.objectives[name] for name in expected} == pytest.approx(expected, abs=0.006)


def test_bayon_first_hour():
    result, printed = ht.solve("bayon"), published("bayon")
    assert result.power.iloc[0, :3].to_dict() == pytest.approx(printed["first_power"], abs=0.05)
    assert result.discharge.iloc[0].to_dict() == pytest.approx(printed["first_discharge"], rel=0.015)
