"""Rows and cells that stand in a table and are not its data."""

import json
import zipfile

import openpyxl
import pandas as pd
import pytest
from support import thermal, write_json

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")

CLEAN = {
    "thermal": "name,p_max,cost.linear,cost.constant\nT,300,10,5\n",
    "reservoir": "name,v_initial,q\nA,9,1\nB,9,1\n",
    "series": "time,demand,inflow:A,inflow:B\n00:00,100,1,3\n02:00,200,2,4\n",
}
ROWS = "00:00,100,1,3\n02:00,200,2,4\n"


def load(path, **tables):
    for name, text in (CLEAN | tables).items():
        (path / f"{name}.csv").write_text(text, "utf-8")
    return ht.load(path)


def workbook(path, **cells):
    book = openpyxl.Workbook()
    for name, text in (CLEAN | {"settings": "key,value\nname,mine\n"}).items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
        for at, value in cells.get(name, {}).items():
            sheet[at.partition(":")[0]] = value
            if ":" in at:
                sheet.merge_cells(at)
    book.save(path / "case.xlsx")
    return path / "case.xlsx"


@pytest.mark.parametrize(
    "tables",
    [
        {"series": "time,demand,inflow:A,inflow:B\nhh:mm,MW,,\n" + ROWS},
        {"series": "time,demand,inflow:A,inflow:B\n,[GW],-,-\n00:00,0.1,1,3\n02:00,0.2,2,4\n"},
        {"series": ",GW,,\ntime,demand,inflow:A,inflow:B\n00:00,0.1,1,3\n02:00,0.2,2,4\n"},
        {"series": "time,demand (MW),inflow:A,inflow:B\n,MW,,\n" + ROWS},
        {"series": "time,demand,inflow,\n,,A,B\n" + ROWS},
        {"series": "time,demand,Inflow,Inflow\ntime,demand,A,B\n,(MW),,\n" + ROWS},
        {"series": ",,Inflows,\ntime,demand,A,B\n" + ROWS},
        {"series": "When,System,Rivers,\ntime,demand,inflow:A,inflow:B\n" + ROWS},
        {"thermal": "name,p_max,linear,constant\n-,kW,$/MWh,$/h\nT,300000,10,5\n"},
        {"thermal": "name,p_max,cost,\n,,linear,constant\nT,300,10,5\n"},
        {"thermal": "name,p_max,cost,\n,GW,linear,constant\nT,0.3,10,5\n"},
    ],
)
def test_headers_of_several_rows(tables, tmp_path):
    assert load(tmp_path, **tables) == load(tmp_path)


def test_groups_tell_equal_names_apart(tmp_path):
    case = load(tmp_path, thermal=",cost,,emissions.nox,\nname,linear,constant,linear,constant\nT,1,2,3,4\n")
    assert (case.thermal[0].cost.constant, case.thermal[0].emissions["nox"].linear) == (2, 3)


def test_a_frame_with_a_level_of_units():
    frame = pd.DataFrame([[0.1]], columns=pd.MultiIndex.from_tuples([("Load", "GW")]))
    assert ht.load({"thermal": [thermal()], "series": frame}).demand == (100,)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (CLEAN["series"] + "Total,300,3,7\n", "row 4, 'Total', is no period"),
        (CLEAN["series"] + "\nSum:,300,3,7\nMean,150,1.5,3.5\nMax,200,2,4\n", "2 more such rows"),
        (CLEAN["series"] + "Daily average (MW),150,,\n", "is skipped"),
        ("time,demand,inflow:A,inflow:B\n,-,-,-\n" + ROWS, "second header"),
        (CLEAN["series"] + "Source: our own meters\n", "is skipped"),
        ("time,demand,inflow:A,inflow:B\n00:00,100,1,3\nSubtotal,100,1,3\n02:00,200,2,4\n", "row 3"),
        (",time,demand,inflow:A,inflow:B\n,00:00,100,1,3\n,02:00,200,2,4\nTOTAL,,300,3,7\n", "row 4"),
        ("demand,inflow:A,inflow:B,time\n100,1,3,00:00\n200,2,4,02:00\n300,3,7,Total\n", "row 4"),
        ("time,demand,inflow:A,inflow:B\nZeit,Last (GW),Zufluss A,Zufluss B\n00:00,0.1,1,3\n02:00,0.2,2,4\n", "second"),
    ],
)
def test_rows_that_are_no_periods_are_skipped_with_a_warning(series, message, tmp_path):
    with pytest.warns(ht.CaseWarning, match=message):
        case = load(tmp_path, series=series)
    assert case == load(tmp_path)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"series": "demand\nn/a\n100\n200\n"}, "row 2.*must be a number"),
        ({"series": "demand\nhigh\n100\n200\n"}, "row 2.*must be a number"),
        ({"series": "period,demand\n1,MW\n2,100\n"}, "row 2.*must be a number"),
        ({"series": "time,demand\n,MWh\n00:00,100\n"}, "'MWh' is not a known unit of power"),
        ({"series": "time,demand\n00:00,100\n01:00,\n"}, "row 3.*is blank"),
        ({"series": "time,demand\n00:00,100\n01:00,max\n"}, "row 3.*must be a number"),
        ({"thermal": "name,p_max,linear\nA,big,cheap\nB,1,2\n"}, "row 2.*must be a number"),
        ({"thermal": "name,linear\n#REF!,1\n"}, "row 2, column A.*spreadsheet error #REF!"),
        ({"thermal": "name,linear\nT,#DIV/0!\n"}, "row 2, column B.*spreadsheet error #DIV/0!"),
    ],
)
def test_a_wrong_value_is_never_taken_for_a_header_or_a_total(tables, message, tmp_path):
    with pytest.raises(ht.InputError, match=message):
        load(tmp_path, **tables)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"thermal": {"B2:C2": 50}}, "row 2, column B.*merged across 'p_max' and 'cost.linear'"),
        ({"reservoir": {"B2:C3": 5}}, "row 3, column B.*merged across"),
        ({"series": {"C3:D3": 5}}, "row 3, column C.*merged across"),
        ({"thermal": {"A2": "#REF!"}}, "row 2, column A.*#REF!"),
        ({"thermal": {"A2": "=Z1"}}, "row 2, column A.*no stored value"),
        ({"reservoir": {"D1": "downstream", "D2": "#N/A"}}, "row 2, column D.*#N/A"),
        ({"settings": {"B2": "=Z1"}}, "row 2, column B.*no stored value"),
        ({"series": {"A3": "=A2+1/12"}}, "row 3, column A.*no stored value"),
    ],
)
def test_cells_that_hold_no_value_of_their_own(cells, message, tmp_path):
    with pytest.raises(ht.InputError, match=message):
        ht.load(workbook(tmp_path, **cells))


def test_a_value_merged_down_holds_for_each_row(tmp_path):
    assert ht.load(workbook(tmp_path, series={"B2:B3": 70})).demand == (70, 70)


@pytest.mark.parametrize("stored", [0, 600])
def test_the_zero_that_a_writer_stores_for_every_formula_is_no_value(stored, tmp_path):
    with zipfile.ZipFile(workbook(tmp_path, thermal={"B2": "=2*300"})) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    with zipfile.ZipFile(path := tmp_path / "stored.xlsx", "w") as new:
        for name, text in parts.items():
            new.writestr(
                name, text.replace("<v />", "<v></v>").replace("<v/>", "<v></v>").replace("<v></v>", f"<v>{stored}</v>")
            )
    if stored:
        assert ht.load(path).thermal[0].p_max == stored
    else:
        with pytest.raises(ht.InputError, match="no stored value"):
            ht.load(path)


@pytest.mark.parametrize("name", ["cascade-zones", "dhillon", "vasudevan-3"])
@pytest.mark.parametrize("mark", ".,")
def test_numbers_in_quotes(name, mark, tmp_path):
    case = ht.load(name)
    document = json.loads(json.dumps(case.to_dict()), parse_float=lambda text: text.replace(".", mark), parse_int=str)
    assert ht.load(write_json(tmp_path / "case.json", document)) == case


def test_quotes_leave_names_alone_and_guess_nothing():
    wind = {"name": "007", "power": ["1.500"], "curtailable": "true"}
    case = ht.load({"demand": [" 5 "], "wind": [wind], "losses": {"units": ["007"], "B": [["1e-5"]]}})
    assert (case.wind[0].name, case.wind[0].power, case.wind[0].curtailable) == ("007", (1.5,), True)
    with pytest.raises(ht.InputError, match=r"demand, period 1: '1,500' could be 1500 or 1\.5"):
        ht.load({"demand": ["1,500"], "thermal": [thermal()]})
