"""A network that gives no `demand` takes its horizon from its buses."""

from datetime import datetime

import pandas as pd
import pytest
from support import thermal, write_json

import hydrothermal as ht

HALVES = pd.date_range("2026-05-01", periods=4, freq="30min")
SHORT, LONG = pd.Series([5, 6], HALVES[1:3]), pd.Series([10, 20, 30, 40], HALVES)


@pytest.fixture(params=["pandas", "files"])
def load(request, tmp_path):
    def given(name, values):
        if request.param == "pandas" or not isinstance(values, pd.Series):
            return values
        values.rename("MW").rename_axis("time").to_csv(tmp_path / f"{name}.csv")
        return {"file": f"{name}.csv", "column": "MW"}

    def load(north, south, p_max=99, **fields):
        buses = [{"name": "N", "demand": given("north", north)}, {"name": "S", "demand": given("south", south)}]
        case = {"bus": buses, "thermal": [thermal(bus="N", p_max=given("most", p_max))], **fields}
        return ht.load(case if request.param == "pandas" else write_json(tmp_path / "case.json", case))

    return load


def test_the_first_bus_sets_the_horizon_and_the_rest_is_matched_by_stamp(load):
    case = load(SHORT, LONG, p_max=LONG + 1)
    assert (case.start, case.hours) == (datetime(2026, 5, 1, 0, 30), 0.5)
    assert (case.demand, case.thermal[0].p_max) == ((25, 36), (21, 31))


def test_a_bus_with_other_times_is_refused(load):
    with pytest.raises(ht.InputError, match="is not the case's start"):
        load(SHORT, SHORT.shift(freq="1D"))


def test_another_series_leads_where_the_demands_are_constant(load):
    case = load(1, 2, p_max=SHORT)
    assert (case.start, case.hours, case.demand) == (datetime(2026, 5, 1, 0, 30), 0.5, (3, 3))


def test_periods_and_start_cut_a_horizon_out_of_longer_series(load):
    assert load(LONG, 1, periods=2, start="2026-05-01T01:00", hours=0.5).demand == (31, 41)


def test_a_missing_file_is_the_only_complaint():
    bus = {"name": "N", "demand": {"file": "absent.csv", "column": "MW"}}
    with pytest.raises(ht.InputError, match=r"absent\.csv") as refusal:
        ht.load({"bus": [bus], "thermal": [thermal()]})
    assert len(refusal.value.problems) == 1
