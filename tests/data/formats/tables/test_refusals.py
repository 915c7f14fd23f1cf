"""Tables that cannot be read surely."""

import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from support import thermal
from table_files import THERMAL, folder

import hydrothermal as ht
from hydrothermal.data import limits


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
        ({"series": "period;demand\n1;3.008\n"}, "could be 3.008 or 3008"),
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
