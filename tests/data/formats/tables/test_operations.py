"""An operator's day in tables that are filled in by hand."""

import math

import openpyxl
import pandas as pd
import pytest
from support import thermal
from table_files import folder

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")

RIVER = {
    "settings": "key,value\nunits.flow,m3/s\nunits.volume,hm3\n",
    "reservoir": "name,v_initial,q,spill_to\nUp,9,1,Down\nDown,9,1,\n",
}
STORE = "name,charge_max,discharge_max,e_max,charge_efficiency{}\nB,1,1,1,{}\n"


def test_a_day_by_hand(tmp_path):
    tables = {
        "settings": RIVER["settings"] + "Deficit cost,3000\ncap.cost,1e6\n",
        "thermal": "Unit,Pmin\nGas,10\nOil,0\n",
        "Cost points": "Unit,P (GW),Cost ($/h)\nGas,0.01,500\nOil,0,0\ngas,0.05,900\n",
        "reservoir": "name,v_initial,q,spill_to,spill_delay\nUp,9,1,Down,90 min\nDown,9,,,\n",
        "power_points": "Plant,Discharge (l/s),Power (kW)\nDown,0,0\nDown,2000,500\n",
        "past_releases": "reservoir,flow,spill\nUp,1,\nUp,2,3\n",
        "Pumps": "Pump,From,To,Qmax,Consumption (kWh/m3)\nP,Down,Up,5,0.5\n",
        "Batteries": "name,charge_max,discharge_max,E max (GWh),Charge efficiency (%),discharge_efficiency\n"
        "B,5,5,0.25,94,92 %\n",
        "Markets": "name,buy_max\nSpot,\n",
        "Renewables": "name\nSun\n",
        "Groups": "Group,Units,Pmax\nFuel,Gas; Oil,40\n",
        "Cuts": "Cut,Constant ($),Up ($/hm3),Slope down\n1,100,-2,\n2,0,-1,0\n3,0,,\n",
        "series": "Hour,Load,Prices (€/MWh),Sun P max (kW),Outage Gas,Buy max Spot\n1,9,-5,0,,inf\n2,9,7,500,x,3\n",
    }
    case = ht.load(folder(tmp_path, **tables))
    (gas, oil), (up, down), store = case.thermal, case.reservoir, case.storage[0]
    assert (gas.cost_points, oil.cost_points, gas.outage) == (((10, 500), (50, 900)), ((0, 0),), (False, True))
    assert (up.spill_delay, up.past_release, up.past_spill) == (1.5, (1, 2), (3,))
    assert (*down.power_points[1], case.pump[0].consumption) == pytest.approx((2, 0.5, 1.8))
    assert (case.pump[0].source, case.pump[0].target, case.group[0].units) == ("Down", "Up", ("Gas", "Oil"))
    assert (store.e_max, store.charge_efficiency, store.discharge_efficiency) == (250, 0.94, 0.92)
    assert (case.market[0].price, case.market[0].buy_max, case.renewable[0].p_max) == ((-5, 7), (math.inf, 3), (0, 0.5))
    cuts = [(cut.constant, cut.slopes) for cut in case.future_cost]
    assert cuts == [(100, {"Up": -2}), (0, {"Up": -1, "Down": 0}), (0, {})]
    assert (case.deficit_cost, case.caps, case.format) == (3000, {"cost": 1e6}, 2)


def test_flags_as_people_write_them(tmp_path):
    yes, no = ["x", "X", "TRUE", "1", "1.0", "Yes", "y", "✓", "WAHR"], ["", "FALSE", "0", "no", "-", "FAUX"]
    series = "demand,outage:T (yes/no)\n" + "".join(f"5,{flag}\n" for flag in yes + no)
    assert ht.load(folder(tmp_path, series=series)).thermal[0].outage == (True,) * len(yes) + (False,) * len(no)
    frame = pd.DataFrame({"demand": [5, 5, 5], "outage:T": [1, None, 0]})
    assert ht.load({"thermal": [thermal()], "series": frame}).thermal[0].outage == (True, False, False)


def test_keys_over_names_in_a_header_of_two_rows(tmp_path):
    series = "demand,p_max,,outage\n,Up,Down,T\n5,1,2,x\n5,3,4,\n"
    case = ht.load(folder(tmp_path, **RIVER, series=series, future_cost="constant,slopes,\n,Up,Down\n5,-1,-2\n"))
    assert [unit.p_max for unit in case.reservoir] == [(1, 3), (2, 4)]
    assert (case.thermal[0].outage, case.future_cost[0].slopes) == ((True, False), {"Up": -1, "Down": -2})


def test_a_cell_shown_in_percent_is_not_divided_again(tmp_path):
    ht.save("valley", path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    book["storage"]["H1"], book["storage"]["H2"].number_format = "charge_efficiency (%)", "0%"
    book.save(path)
    assert ht.load(path) == ht.load("valley")
    with pytest.warns(ht.CaseWarning, match=r"row 2, column E.* is read as 0\.94%"):
        ht.load(folder(tmp_path / "csv", storage=STORE.format(" (%)", 0.94)))


def test_a_cut_that_alone_lacks_its_constant_draws_a_warning(tmp_path):
    with pytest.warns(ht.CaseWarning, match="row 3, column A.*counts as zero"):
        ht.load(folder(tmp_path, **RIVER, future_cost="constant,Up\n5,-1\n,-2\n"))


def test_a_sheet_named_for_a_series_says_where_that_belongs(tmp_path):
    with pytest.warns(ht.CaseWarning, match="'outages.csv' is not read.*outage:NAME"):
        ht.load(folder(tmp_path, outages="T\nx\n"))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"series": "demand,outage:T\n1,\n1,off\n"}, "series.csv, row 3, column B.*not 'off'; write TRUE, 1, x"),
        ({"series": "demand,outage:T (%)\n1,1\n"}, "row 1, column B.*cannot convert '%'"),
        ({"series": "demand,p_max:T\n1,5\n1,\n"}, "row 3, column B.*is blank"),
        ({"series": "demand,cost_factor:T\n1,1\n1,-1\n"}, "row 3, column B.*must not be negative"),
        ({"series": "demand,inflow:Up,inflow:Down\n1,inf,1\n"}, "row 2, column B.*must be a number"),
        ({"series": "demand,v_max:Upp\n1,5\n"}, "row 1, column B.*did you mean 'v_max:Up'"),
        ({"series": "demand,ramp_up:T\n1,5\n"}, "the series of thermal 'T' are p_min, p_max, outage, cost_factor"),
        ({"series": "demand,outage\n1,x\n"}, "say whose it is, as in 'outage:T'"),
        ({"series": "demand,price\n1,5\n"}, "price belongs to a market, and the case has none"),
        ({"series": "demand,p_max:T\n1,5\n", "group": "name,units\nT,T\n"}, "'thermal.p_max:T' or 'group.p_max:T'"),
        (
            {"series": "demand,price:M\n1,5\n", "market": "name,price\nM,3\n"},
            "given twice, here and in market.csv, row 2, column B",
        ),
        ({"market": "name,price\nM,\n"}, "market.csv, row 2, column B.*is missing"),
        ({"market": "name,price (kEUR/MWh)\nM,1\n"}, "cannot convert 'kEUR/MWh'; give the values in money per MWh"),
        ({"storage": STORE.format("", 94)}, "storage.csv, row 2, column E.*write 90% as 0.9"),
        ({"storage": STORE.format("", 1).replace("e_max,c", "e_max,e_min (MW),c")}, "not a known unit of energy"),
        ({"pump": "name,source,target,q_max,consumption\nP,Up,Dwn,1,1\n"}, "row 2, column C.*did you mean 'Down'"),
        ({"group": 'name,units\nG,"T, Upp"\n'}, "group.csv, row 2, column B.*did you mean 'Up'"),
        ({"group": "name\nG\n", "group_units": "group,unit\nG,T\nG,Upp\n"}, "group_units.csv, row 3, column B"),
        ({"group": "name,units\nG,T\n", "group_units": "group,unit\nG,Up\n"}, "group table gives units too"),
        ({"thermal": 'name,linear\n"a, b",1\n', "group": 'name,units\nG,"a, b"\n'}, "in a table 'group_units'"),
        ({"thermal": "name,cost_points\nT,1\n"}, "in a table 'cost_points', with the columns unit, power, cost"),
        ({"thermal": "name\nT\n", "cost_points": "unit,power,cost\nT,5,1\nT,4,2\n"}, "row 3, column B.*rising order"),
        ({"thermal": "name\nT\n", "cost_points": "unit,power,cost\nT,5,1\n,6,2\n"}, "row 3, column A.*in every row"),
        ({"thermal": "name\nT\n", "cost_points": "unit,power,cost\nT,5,\n"}, "row 2, column C.*is blank"),
        (
            {"thermal": "name,p_max\nT,9\n", "cost_points": "unit,power,cost\nT,0,1\nT,5,2\n"},
            "rows 2 to 3.*add a point",
        ),
        ({"past_releases": "reservoir,flow,spill\nUp,1,1\nUp,1,\n"}, "row 3, column C.*is blank"),
        ({"future_cost": "constant,Upp\n1,1\n"}, "row 1, column B.*did you mean 'slope:Up'"),
        ({"future_cost": "constant (M$),Up\n1,1\n"}, "column A.*cannot convert"),
        ({"future_cost": "constant,Up ($/m3)\n1,1\n"}, "column B.*cannot convert"),
        ({"future_cost": "cut,constant\n1,5\n2,\n"}, "row 3: has no constant and no slope"),
        ({"future_cost": "cut,constant\n1,5\nTotal,5\n"}, "row 3: looks like a row of totals"),
        ({"settings": "key,value\ncaps.nox,5\n"}, "settings.csv, row 2, column B.*no such objective"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_mend(tables, message, tmp_path):
    with pytest.raises(ht.InputError, match=message):
        ht.load(folder(tmp_path, **RIVER | tables))


def linked(path, rows):
    (path / "day.csv").write_text("time,Out,Cap (GW),Price\n" + rows)
    (path / "case.toml").write_text(
        'start = 2026-05-01T01:00:00\ndemand = [1, 1]\ndeficit_cost = { file = "day.csv", column = "price" }\n'
        '[[thermal]]\nname = "T"\ncost.linear = 1\noutage = { file = "day.csv", column = "Out" }\n'
        'p_max = { file = "day.csv", column = "Cap" }\n'
    )
    return ht.load(path / "case.toml")


def test_any_series_may_be_linked_and_is_matched_by_time(tmp_path):
    case = linked(tmp_path, "2026-05-01 00:00,x,9,1\n2026-05-01 01:00,,inf,2\n2026-05-01 02:00,x,1,3\n")
    assert (case.thermal[0].outage, case.thermal[0].p_max) == ((False, True), (math.inf, 1000))
    assert case.deficit_cost == (2, 3)
    with pytest.raises(ht.InputError, match=r"day\.csv, row 2.*is not the case's start"):
        linked(tmp_path, "2026-05-02 01:00,,1,2\n2026-05-02 02:00,x,1,3\n")


def test_quotes_leave_the_new_names_alone_and_read_flags():
    lakes = [{"name": name, "v_initial": 1, "power": {"q": 1}} for name in ("1", "name")]
    lakes[1] |= {"spill_to": "1", "outage": ["x", "false"]}
    pump = {"name": "P", "source": "name", "target": "1", "reversible": "1", "q_max": "2", "consumption": 0}
    case = ht.load({"demand": [1, 1], "reservoir": lakes, "pump": [pump], "future_cost": [{"slopes": {"name": "-2"}}]})
    assert (case.reservoir[1].spill_to, case.pump[0].target, case.pump[0].reversible) == ("1", "1", "1")
    assert (case.reservoir[1].outage, case.future_cost[0].slopes) == ((True, False), {"name": -2})
