"""Commitment, reserves and networks in tables."""

import math

import openpyxl
import pandas as pd
import pytest
from support import thermal
from table_files import assert_round_trips, folder

import hydrothermal as ht
from hydrothermal.data.formats.tables.targets import workbook_bytes

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("cascade", set()),
        ("valley", set()),
        ("valley-commitment", {"commitment", "must_run"}),
        ("three-bus-day", {"bus", "base_mva"}),
    ],
)
def test_a_case_shows_only_the_columns_of_its_features(name, shown):
    tables = ht.to_tables(name)
    keys = {key.partition(".")[0] for table in (*tables.values(), tables["settings"]["key"]) for key in table}
    assert keys & {"commitment", "must_run", "bus", "base_mva"} == shown


@pytest.mark.parametrize("fields", [{"base_mva": 10}, {"thermal": [thermal(must_run=True)]}])
def test_a_key_without_its_feature_is_kept(fields, tmp_path):
    assert_round_trips(ht.load({"demand": [1], "thermal": [thermal()], **fields}), tmp_path)


def test_one_bus_of_a_written_workbook_can_be_edited(tmp_path):
    ht.save(case := ht.load("three-bus-day"), path := tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(path)
    next(column for column in book["series"].columns if column[0].value == "demand:City")[1].value += 7
    book.save(path)
    assert ht.load(path).demand == pytest.approx((case.demand[0] + 7, *case.demand[1:]))


def test_periods_gives_the_horizon_where_no_series_does(tmp_path):
    (folder(tmp_path, bus="name,demand\nN,40\n") / "series.csv").unlink()
    with pytest.raises(ht.InputError, match="periods: is missing"):
        ht.load(tmp_path)
    (tmp_path / "settings.csv").write_text("key,value\nperiods,3\n")
    assert ht.load(tmp_path).demand == (40, 40, 40)
    (tmp_path / "series.csv").write_text("period\n1\n2\n")
    with pytest.raises(ht.InputError, match=r"series\.csv: has 2 rows, but periods is 3"):
        ht.load(tmp_path)


def test_a_total_beside_the_buses_must_agree(tmp_path):
    with pytest.raises(ht.InputError, match=r"row 3, column A .*add up to 150"):
        ht.load(folder(tmp_path, bus="name\nN\n", series="demand,demand:N\n100,100\n200,150\n"))


def test_a_frame_of_bus_demands_brings_its_times():
    series = pd.DataFrame({"demand:1": [5, 6], "demand:-": [1, 1]}, pd.date_range("2026-05-01", periods=2, freq="2h"))
    case = ht.load({"series": series, "bus": pd.DataFrame({"name": [1, "-"]}), "thermal": [thermal(bus=1)]})
    assert (case.demand, case.hours, case.start.day) == ((6, 7), 2, 1)


def test_a_committed_network_by_hand(tmp_path):
    tables = {
        "thermal": "Unit,Bus,Pmax,Linear,Initial hours,Min up (min),Min down\nCoal,1,90,20,-5,90,\nGas,2,50,40,1,,2\n",
        "Start-up costs": "Unit,After (h),Cost ($)\nCoal,,100\nCoal,8,300\n",
        "Reserves": "Reserve,Direction,Units\nSpin,,\nFoot,Down,Coal; Gas\n",
        "Buses": "Bus,Load (GW)\n1,0.01\n2,\n",
        "Branches": "Name,From bus,To bus,X (p.u.),Limit,Shift (rad),Angle max (°)\nAC,1,2,0.1,,0.5,30\nDC,2,1,,5,,\n",
        "series": "Load 2,Must run Gas,Requirement Spin,Requirement Foot,Limit AC\n30,x,5,1,inf\n40,,6,2,20\n",
    }
    case = ht.load(folder(tmp_path, **tables))
    (coal, gas), (spin, foot), (ac, dc) = case.thermal, case.reserve, case.line
    assert (coal.bus, coal.commitment.min_up, coal.commitment.min_down, gas.must_run) == ("1", 1.5, 0, (True, False))
    assert [(start.after, start.cost) for start in coal.commitment.startup] == [(0, 100), (8, 300)]
    assert (spin.requirement, spin.units, foot.direction, foot.units) == ((5, 6), None, "down", ("Coal", "Gas"))
    assert (ac.reactance, ac.limit, ac.shift, ac.angle_max) == (0.1, (math.inf, 20), math.degrees(0.5), 30)
    assert (dc.source, dc.reactance, dc.limit, case.demand) == ("2", None, 5, (40, 50))


def test_a_row_of_totals_is_no_bus(tmp_path):
    with pytest.raises(ht.InputError, match=r"bus\.csv, row 4: looks like a row of totals"):
        ht.load(folder(tmp_path, bus="name,demand\nN,40\nS,2\nTotal,42\n"))


def test_more_series_than_a_sheet_has_columns_are_refused():
    with pytest.raises(ht.InputError, match=r"16,385 columns where 16,384 fit; write to a folder"):
        workbook_bytes({"series": [["period", *(f"demand:{n}" for n in range(16_384))]]})
