"""Every key that takes a pandas Series is held against the case's time."""

import pandas as pd
import pytest
from support import reservoir, thermal

import hydrothermal as ht
from hydrothermal.data.schema.raw import SERIES

DAY = pd.date_range("2026-05-01", periods=3, freq="h")
PARTS = {
    "thermal": {"cost": {}},
    "hydro": {"discharge": {"linear": 1}, "water": 1},
    "reservoir": {"v_initial": 1, "power": {"q": 1}},
    "wind": {"rating": 1, "speed": 1, "curve": {}, "cut_in": 1, "rated_speed": 2, "cut_out": 3},
    "renewable": {"p_max": 1},
    "pump": {"source": "A", "target": "B", "q_max": 1, "consumption": 1},
    "storage": {"charge_max": 1, "discharge_max": 1, "e_max": 1},
    "market": {"price": 1},
    "group": {"units": ["A"]},
    "reserve": {"requirement": 1, "units": ["A"]},
    "line": {"source": "N", "target": "S"},
    "turbine": {"reservoir": "A", "efficiency": 0.9, "q_max": 1},
}
LAKE = {"v_initial": 1, "level_points": [[0, 0], [9, 9]]}
KEYS = [("", "deficit_cost"), *((kind, key) for kind in SERIES for key in SERIES[kind] if kind != "bus")]


@pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")
@pytest.mark.parametrize(("kind", "key"), KEYS)
def test_a_series_is_matched_by_stamp(kind, key):
    def read(index):
        case = {"demand": pd.Series([5, 5], DAY[1:]), "reservoir": [reservoir("A"), reservoir("B")]}
        if kind == "line":
            case = {"bus": [{"name": "N", "demand": case["demand"]}, {"name": "S"}], "thermal": [thermal(bus="S")]}
        part = {} if key == "power" or not kind else PARTS[kind]
        if key.startswith("level_"):
            part = part | LAKE
        if kind == "turbine":
            case |= {"reservoir": [{"name": "A", "tailwater": 0, **LAKE}], "units": {"flow": "m3/s", "volume": "hm3"}}
        given = {key: pd.Series([0, 0, 1], index)}
        case |= {kind: [*case.get(kind, ()), {"name": "X", **part, **given}]} if kind else given
        loaded = ht.load(case)
        return getattr(getattr(loaded, kind)[-1] if kind else loaded, key)

    assert read(DAY) == (0, 1)
    with pytest.raises(ht.InputError, match=f"{key}: in its index.*lacks the case's start"):
        read(DAY + pd.Timedelta(days=1))


def past(**fields):
    plants = [reservoir("A", spill_to="B", **fields), reservoir("B")]
    return ht.load({"demand": pd.Series([5, 5, 5], DAY), "reservoir": plants}).reservoir[0]


def test_past_spill_must_lead_up_to_the_start():
    halves = pd.Series([1, 2], pd.date_range("2026-04-30 23:00", periods=2, freq="30min"))
    assert past(past_spill=halves).past_hours == (0.5, 0.5)
    with pytest.raises(ht.InputError, match=r"past_spill.*must be the last period before the case's start"):
        past(past_spill=halves.shift(freq="-1D"))
    with pytest.raises(ht.InputError, match="other times than past_release"):
        past(past_spill=halves, past_release=pd.Series([1, 2], DAY[:2] - pd.Timedelta(hours=2)))


def test_spill_delay_takes_a_length_of_time():
    assert past(spill_delay="90 min").spill_delay == past(spill_delay=pd.Timedelta(hours=1.5)).spill_delay == 1.5
