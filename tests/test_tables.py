"""Workbooks, CSV files and DataFrames as people keep them."""

import csv
import io
import json
import re
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
import random_cases
from hypothesis import given
from support import DETAILED, IGUACU, IGUACU_OPTIMUM, OPTIMA, command, needs_iguacu, thermal

import hydrothermal as ht
from hydrothermal.data import limits
from hydrothermal.data.schema import units

TARGETS = ["case.toml", "case.json", "case.xlsx", "folder"]
NAMES = ["BAIXO IGUAÇU", "G.B. MUNHOZ", "1", "NA", "=A1", "<b>", "Lake (upper)", "'quoted", "B0", "007", "a,b;c"]
THERMAL = "name,quadratic,linear\nT,0.01,10\n"


def folder(path, encoding="utf-8", **tables):
    path.mkdir(exist_ok=True)
    for name, text in {"thermal": THERMAL, "series": "demand\n100\n200\n", **tables}.items():
        (path / f"{name}.csv").write_bytes(text.encode(encoding))
    return path


def assert_round_trips(case, path):
    for target in TARGETS:
        ht.save(case, path / target)
        assert ht.load(path / target) == case, target
    assert ht.load(ht.to_tables(case)) == case


@pytest.mark.parametrize("name", ht.cases())
def test_bundled_cases_convert_without_loss(name, tmp_path):
    assert_round_trips(ht.load(name), tmp_path)


@given(random_cases.seeds)
def test_random_cases_convert_without_loss(tmp_path_factory, seed):
    starts = [{}, {"start": "2026-10-24T22:00", "timezone": "Europe/Oslo"}, {"start": "2026-01-01T00:00-03:00"}]
    assert_round_trips(ht.load({**random_cases.rugged(seed), **starts[seed % 3]}), tmp_path_factory.mktemp("c"))


def test_detailed_uncertainty_converts_without_loss(tmp_path):
    assert_round_trips(ht.load("dhillon").replace(uncertainty=DETAILED), tmp_path)


def test_names_stay_text(tmp_path):
    plants = [
        {"name": name, "v_initial": 9, "inflow": [1, 2], "planes": [{"q": 1}], "downstream": "007"} for name in NAMES
    ]
    plants[-2] |= {"downstream": None, "past_release": [1, 2], "past_hours": [3, 4]}
    losses = {"units": NAMES, "B": [[1e-6 * (i == j) for j in NAMES] for i in NAMES]}
    case = ht.load(
        {"name": "=1+1", "demand": [400, 500], "thermal": [thermal()], "reservoir": plants, "losses": losses}
    )
    assert_round_trips(case, tmp_path)
    result = ht.solve(case)
    result.save(tmp_path / "result.xlsx")
    assert list(result.volume) == list(ht.build(case).reservoirs) == NAMES
    assert ht.load_result(tmp_path / "result.xlsx").to_dict() == result.to_dict()
    for book in ("case.xlsx", "result.xlsx"):
        cells = [cell for sheet in openpyxl.load_workbook(tmp_path / book) for row in sheet for cell in row]
        assert "f" not in {cell.data_type for cell in cells}
    for file in (tmp_path / "folder").iterdir():
        assert not any(cell.startswith("=") for row in csv.reader(file.open(encoding="utf-8-sig")) for cell in row)


def as_european(text):
    rows = [
        [c.replace(".", ",") if re.fullmatch(r"[-\d.e]+", c) else c for c in row]
        for row in csv.reader(io.StringIO(text))
    ]
    out = io.StringIO()
    csv.writer(out, delimiter=";").writerows(rows)
    return out.getvalue()


def at_c4(text):
    return "Plant data, 2026\n\n\n" + "".join(f",,{line}\n,,\n" for line in text.splitlines())


@pytest.mark.parametrize(
    ("rewrite", "encoding"),
    [
        (at_c4, "utf-8"),
        (as_european, "latin-1"),
        (str, "utf-8-sig"),
        (str, "utf-16"),
        (lambda t: "sep=;\n" + as_european(t), "cp1252"),
    ],
)
@pytest.mark.parametrize("name", ["cascade-zones", "dhillon"])
def test_csv_files_as_people_save_them(name, rewrite, encoding, tmp_path):
    case = ht.load(name).replace(name="Iguaçu")
    ht.save(case, tmp_path)
    for file in tmp_path.iterdir():
        file.write_bytes(rewrite(file.read_text("utf-8-sig")).encode(encoding))
    assert ht.load(tmp_path) == case


def test_a_workbook_with_titles_and_offset_tables(tmp_path):
    case = ht.load("vasudevan-3")
    ht.save(case, path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    for sheet in book:
        sheet.insert_rows(1, 3)
        sheet.insert_cols(1, 2)
        sheet.insert_rows(6)
        sheet["A1"], sheet.title = "Our system", sheet.title.upper() + " "
    book.save(path)
    assert ht.load(path) == case


@needs_iguacu
def test_iguacu_through_a_workbook_and_european_csv(tmp_path):
    ht.save(IGUACU, tmp_path / "case.xlsx")
    ht.save(IGUACU, tmp_path / "csv")
    for file in (tmp_path / "csv").iterdir():
        file.write_bytes(as_european(file.read_text("utf-8-sig")).encode("latin-1"))
    for source in ("case.xlsx", "csv"):
        assert ht.solve(tmp_path / source).objective == pytest.approx(IGUACU_OPTIMUM, rel=1e-6)


def test_letters_are_refused_with_both_readings_until_an_option_says_which(tmp_path):
    path = folder(tmp_path, thermal="Unit,a,b,c\nT,0.01,10,500\n")
    done = command("solve", path)
    assert done.exit_code == 2
    assert "0.01·P² + 10.0·P + 500.0" in done.stderr
    assert "0.01 + 10.0·P + 500.0·P²" in done.stderr
    assert ht.load(path, square_term="c").thermal[0].cost.quadratic == 500
    assert json.loads(command("solve", path, "--square-term", "a", "--json").stdout)["objective"] == pytest.approx(4500)
    assert (
        ht.load(folder(path, thermal="Unit,a,b,c\nT,1,2,3\n", settings="square_term,a")).thermal[0].cost.constant == 3
    )


def test_headers_and_their_units(tmp_path):
    case = ht.load(
        folder(
            tmp_path,
            thermal="Name,P min (kW),PMAX [GW],linear ($/MWh),Ramp up (MW/min),Remarks\nT,5000,0.3,10,2,old\n",
            reservoir="name,V initial (acre-ft),v_max (hm3),Qmax (cfs),q,delay (min)\nR,1000,2,100,1,90\n",
            series="Hour,Load (MW),Inflows (m³/s)\n2,200,2\n1,100,1\n",
        )
    )
    unit, plant = case.plants
    assert (unit.p_min, unit.p_max, unit.ramp_up, plant.delay, case.demand) == (5, 300, 120, 1.5, (100, 200))
    assert (case.units.flow, case.units.volume) == ("cfs", "acre-ft")
    assert (plant.v_max, plant.inflow[0]) == pytest.approx((1621.426, 35.31467), rel=1e-6)
    assert case.volume_per_flow_hour == pytest.approx(1 / 12.1)


@pytest.mark.parametrize(
    ("unit", "dimension", "size"),
    [
        ("10⁴ m³", "volume", 1e4),
        ("x10^4 m3/h", "flow", 1e4),
        ("M cubic ft", "volume", 28_316.846592),
        ("hm3/day", "flow", 1e6 / 24),
        ("M cubic ft. per hour", "flow", 28_316.846592),
    ],
)
def test_the_papers_units(unit, dimension, size):
    assert units.size(unit, dimension) == pytest.approx(size)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"series": "Load (MWh)\n1\n"}, "'MWh' is not a known unit of power"),
        ({"thermal": "name,linear ($/kWh)\nT,1\n"}, "cannot convert"),
        ({"series": "demand\n1\n\n3\n4\n"}, "row 3, column A.*is blank"),
        ({"series": "period,demand\n1,5\n3,5\n"}, "period 3 follows 1"),
        ({"series": "period,demand\n1,5\n2,5\n,10\n"}, "row 4"),
        ({"series": "period,demand\n1,5,6\n"}, "column C: has a value but no header"),
        ({"series": "period,demand,load\n1,5,6\n"}, "given twice"),
        ({"thermal": THERMAL + "Total,0.01,10\n"}, "row of totals"),
        ({"thermal": "name;linear\nT;10\n", "series": "period;demand\n1;1,234\n"}, "could be 1234 or 1.234"),
        ({"series": "period;demand\n1;0,5\n2;0,7\n3;1.5\n4;1.234\n"}, "could be"),
        ({"thermall": THERMAL}, "did you mean 'thermal'"),
        ({"losses": "unit,X\nT,1\n"}, "no column for T"),
        ({"series": "time,demand\n01/02/2026 00:00,1\n01/02/2026 01:00,1\n"}, "day 1 of month 2 or day 2 of month 1"),
        ({"series": "time,demand\n2026-10-25 02:00,1\n2026-10-25 02:00,1\n"}, "set `timezone`"),
        ({"series": "time,demand\n2026-03-29 02:00,1\n", "settings": "timezone,Europe/Oslo"}, "does not exist"),
        ({"series": "time,demand\n00:00,1\n00:15,1\n", "settings": "hours,1"}, "0.25 h after the row above"),
    ],
)
def test_what_cannot_be_read_surely_is_refused(tables, message, tmp_path):
    with pytest.raises(ht.InputError, match=message):
        ht.load(folder(tmp_path, **tables))


@pytest.mark.parametrize("content", ["Братская".encode("cp1251"), "São".encode() + b"\xe9"])
def test_text_that_is_neither_utf8_nor_western_is_refused(content, tmp_path):
    (folder(tmp_path) / "thermal.csv").write_bytes(b"name,linear\n" + content + b",1\n")
    with pytest.raises(ht.InputError, match="line 2 is not valid UTF-8"):
        ht.load(tmp_path)


def test_options_settle_what_is_ambiguous(tmp_path):
    path = folder(tmp_path, "cp1250", thermal="name;linear\nŁódź;10\n", series="time;demand\n01/02/2026;1,234\n")
    case = ht.load(path, decimal=",", date_order="dmy", encoding="cp1250")
    assert (case.demand, case.start, case.thermal[0].name) == ((1.234,), datetime(2026, 2, 1), "Łódź")


def test_one_error_lists_every_problem_with_its_place(tmp_path):
    tables = {
        "thermal": "name,linear,p_mx,p_min,p_max\nT,1,5,9,3\n",
        "series": "period,demand,inflow:R\n1,,1\n2,NaN,1\n3,5\n",
    }
    with pytest.raises(ht.InputError) as caught:
        ht.load(folder(tmp_path, reservoir="name,v_initial,q,downstream\nR,1,1,Sea\n", **tables))
    places = sorted(re.match(r"\S+, row \d, column \w", problem.place)[0] for problem in caught.value.problems)
    assert places == [
        "reservoir.csv, row 2, column D",
        "series.csv, row 2, column B",
        "series.csv, row 3, column B",
        "series.csv, row 4, column C",
        "thermal.csv, row 1, column C",
        "thermal.csv, row 2, column D",
    ]


def test_a_missing_sheet_a_formula_and_a_number_turned_into_a_date(tmp_path):
    ht.save("kavitha-1", path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    del book["series"]
    book["thermal"]["C2"], book["hydro"]["C2"] = "=100*2", datetime(2026, 5, 1)
    book.save(path)
    with pytest.raises(
        ht.InputError, match=r"(?s)'thermal', row 2, column C.*no stored value.*date.*'series': is missing"
    ):
        ht.load(path)


@pytest.mark.parametrize(("day", "periods"), [("2026-03-29", 23), ("2026-10-25", 25)])
@pytest.mark.parametrize("zone_is_named", [False, True])
def test_days_on_which_the_clocks_change(day, periods, zone_is_named, tmp_path):
    stamps = pd.date_range(day, periods=periods, freq="h", tz="Europe/Oslo")
    texts = [f"{stamp:%d.%m.%Y %H:%M}" if zone_is_named else stamp.isoformat() for stamp in stamps]
    settings = "name,x\n" + "timezone,Europe/Oslo" * zone_is_named
    case = ht.load(
        folder(tmp_path / "in", series="time,demand\n" + "".join(f"{t},100\n" for t in texts), settings=settings)
    )
    result = ht.solve(case)
    assert result.objective == pytest.approx(1100 * periods)
    assert result.power.index.to_list() == stamps.to_list()
    result.save(tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "schedule.csv")["time"].to_list() == [stamp.isoformat() for stamp in stamps]
    assert_round_trips(case, tmp_path)


@pytest.mark.parametrize(
    "stamps",
    [
        ("3/14/2026 11:30 PM", "3/15/2026 12:00 AM"),
        ("14/03/26 23:30", "15/03/26 00:00"),
        ("46095.9791666667", "46096"),
        ("14-Mar-2026 23:30", "15-Mar-2026"),
    ],
)
def test_dates_rewritten_by_a_spreadsheet(stamps, tmp_path):
    case = ht.load(folder(tmp_path, series="time,demand\n" + "".join(f"{stamp},1\n" for stamp in stamps)))
    assert (case.start, case.hours) == (datetime(2026, 3, 14, 23, 30), 0.5)


def test_a_toml_case_takes_series_from_a_csv_file(tmp_path):
    (tmp_path / "load.csv").write_text(
        "Forecast\nTime;Load (GW);other\n2026-01-01 00:00;0,1;x\n2026-01-01 02:00;0,25;y\n"
    )
    text = 'demand = { file = "load.csv", column = "%s" }\n[[thermal]]\nname = "T"\ncost = { linear = 1 }\n'
    (path := tmp_path / "case.toml").write_text(text % "Load")
    assert (ht.load(path).demand, ht.load(path).hours) == ((100, 250), 2)
    path.write_text(text % "Lode (GW)")
    with pytest.raises(ht.InputError, match=r"did you mean 'Load \(GW\)'"):
        ht.load(path)


def test_dataframes_with_their_own_index():
    frames = ht.to_tables("kavitha-2")
    frames["hydro"] = frames["hydro"].set_index("name").rename_axis(None)
    frames["series"] = frames["series"][["demand"]].set_index(
        pd.date_range("2026-01-01", periods=24, freq="h", tz="UTC")
    )
    assert ht.solve(frames).objective == pytest.approx(OPTIMA["kavitha-2"])
    frames["series"].iloc[3] = float("nan")
    with pytest.raises(ht.InputError, match="table 'series', row 5, column B"):
        ht.load(frames)


def test_convert_command_and_leftover_tables(tmp_path):
    assert command("convert", "cascade", tmp_path / "mine").exit_code == 0
    assert command("solve", tmp_path / "mine", "--out", tmp_path / "result.xlsx").exit_code == 0
    assert pd.read_excel(tmp_path / "result.xlsx", "schedule")["power:T1"][0] == pytest.approx(1036.39, abs=0.01)
    done = command("convert", "kavitha-1", tmp_path / "mine")
    assert (done.exit_code, "reservoir.csv" in done.stderr) == (2, True)
    assert ht.load(tmp_path / "mine") == ht.load("cascade")
    assert command("convert", "cascade", tmp_path / "mine.yaml").exit_code == 2


def test_limits(tmp_path):
    with (tmp_path / "large.json").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("sheet.xml", bytes(limits.UNPACKED_BYTES + 1))
    (tmp_path / "deep.json").write_text('{"demand": ' + "[" * 100_000 + "]" * 100_000 + "}")
    (tmp_path / "deep.toml").write_text("demand = " + "[" * 30 + "]" * 30)
    for name, message in (
        ("large.json", "128 MiB"),
        ("packed.xlsx", "unpacks"),
        ("deep.json", "nested"),
        ("deep.toml", "nested"),
    ):
        with pytest.raises(ht.InputError, match=message):
            ht.load(tmp_path / name)
    with pytest.raises(ht.InputError, match="100,000 periods × 100 units"):
        ht.load({"demand": [1] * 100_000, "thermal": [thermal(f"T{i}") for i in range(100)]})
