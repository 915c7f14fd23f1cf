"""The columns of someone else's schedule."""

import pandas as pd
import pytest

import hydrothermal as ht
from hydrothermal.data.formats.schedules import columns_from
from hydrothermal.data.formats.tables.grid import Options
from hydrothermal.data.formats.tables.schedule_file import read_schedule

STORE = {"name": "Pumped storage", "charge_max": 9, "discharge_max": 9, "e_max": 900}
CASE = {"demand": [5], "market": [{"name": "M", "price": 1}], "storage": [STORE], "deficit_cost": 9}


def read(path, text, case=CASE):
    (path / "schedule.csv").write_text(text)
    return read_schedule(ht.load(case), path / "schedule.csv", Options())


def test_energy_and_deficit_convert_in_a_case_without_units(tmp_path):
    assert read(tmp_path, "Pumped storage,energy:Pumped storage (GWh),Deficit (kW),Power M\n-1,0.5,2000,4\n") == {
        ("power", "Pumped storage"): [-1],
        ("energy", "Pumped storage"): [500],
        ("deficit", ""): [2],
        ("power", "M"): [4],
    }
    with pytest.raises(ht.InputError, match=r"row 2, column B \('deficit'\): must be a number"):
        read(tmp_path, "M,deficit\n1,some\n")
    with pytest.raises(ht.InputError, match="no unit 'M' with a value of energy"):
        read(tmp_path, "energy:M\n1\n")


def test_a_frame_holds_the_same_columns():
    frame = pd.DataFrame({header: [1.0] * 24 for header in ("pumped:Pump", "energy:Battery", "deficit", "Solar")})
    keys = [("pumped", "Pump"), ("energy", "Battery"), ("deficit", ""), ("power", "Solar")]
    assert list(columns_from(ht.load("valley"), frame)) == keys


UNIT = {"name": "Coal (old)", "p_max": 9, "cost": {}, "bus": "1", "commitment": {"initial_hours": 1}}
GRID = {"periods": 2, "thermal": [UNIT], "reserve": [{"name": "Spin", "requirement": 1}], "deficit_cost": 9}
GRID |= {"bus": [{"name": "1"}, {"name": "2", "demand": 5}], "line": [{"name": "1:2", "source": "1", "target": "2"}]}


@pytest.mark.parametrize(
    "text",
    [
        "on:Coal (old),reserve:Spin:Coal (old),flow:1:2,bus_deficit:2\n1,2,-3,4\n0,0,0,5\n",
        "On Coal (old),Reserve Spin Coal (old),Flow 1:2 (kW),Bus deficit 2\nTRUE,2,-3000,4\nFALSE,0,0,5\n",
        "on:Coal (old),reserve:Spin:Coal (old),flow:1:2,bus_deficit:2,reserve_price:Spin,bus_price:2\n"
        "x,2,-3,4,,9\n,0,0,5,1,9\n",
    ],
)
def test_commitment_reserve_and_network_columns(text, tmp_path):
    assert read(tmp_path, text, GRID) == {
        ("on", "Coal (old)"): [1, 0],
        ("reserve", "Spin:Coal (old)"): [2, 0],
        ("flow", "1:2"): [-3, 0],
        ("bus_deficit", "2"): [4, 5],
    }


def test_a_fraction_of_on_is_left_to_the_referee(tmp_path):
    assert read(tmp_path, "on:Coal (old)\n0.5\n1\n", GRID) == {("on", "Coal (old)"): [0.5, 1]}


def test_an_unknown_line_is_called_a_line(tmp_path):
    with pytest.raises(ht.InputError, match=r"no line '1:3' .*did you mean '1:2'"):
        read(tmp_path, "flow:1:3\n1\n1\n", GRID)
