"""The columns of someone else's schedule."""

import pandas as pd
import pytest

import hydrothermal as ht
from hydrothermal.data.formats.schedules import columns_from
from hydrothermal.data.formats.tables.grid import Options
from hydrothermal.data.formats.tables.schedule_file import read_schedule

STORE = {"name": "Pumped storage", "charge_max": 9, "discharge_max": 9, "e_max": 900}
CASE = {"demand": [5], "market": [{"name": "M", "price": 1}], "storage": [STORE], "deficit_cost": 9}


def read(path, text):
    (path / "schedule.csv").write_text(text)
    return read_schedule(ht.load(CASE), path / "schedule.csv", Options())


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
