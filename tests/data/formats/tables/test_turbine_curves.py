"""Levels, tailwater curves and hill charts as tables."""

import math

import pandas as pd
import pytest
from table_files import assert_round_trips, folder
from turbine_tables import changed, river

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")

TABLES = {
    "settings": "key,value\nunits.flow,m3/s\nunits.volume,hm3\n",
    "series": "demand,Level max Lake (ft),outage:G\n100,1000,\n200,inf,x\n",
    "reservoirs": "name,level initial (m a.s.l.),v_min,tailwater,level_ramp_down (cm/h)\nLake,300,0,200,5\n",
    "level_curve": "reservoir,volume,elevation\n,1e3 m3,m\nLake,0,290\nLake,4000,310\n",
    "penstocks": "name,loss (s2/m5)\nP,0.001\n",
    "turbines": "name,reservoir,conduits,count\nG,Lake,P,2\n",
    "hill_chart": "turbine,Net head (m),Q (m3/s),efficiency (%)\nG,90,10,80\nG,110,10,82\nG,90,40,90\nG,110,40,92\n",
}


def test_every_key_converts_without_loss_and_stays_in_levels(tmp_path):
    assert_round_trips(case := ht.load(river()), tmp_path)
    tables = ht.to_tables(case)
    assert tables["reservoir"]["v_initial"].isna().tolist() == [True, True, False]
    assert {"level_min:Upper", "outage:Kaplan"} <= set(tables["series"]) and "v_min:Upper" not in tables["series"]
    assert tables["efficiency_curves"].iloc[3].tolist() == ["Francis", 90, 8, 0.8]
    assert tables["level_polynomial"].iloc[2].tolist() == ["Middle", 2, -0.0625]


def test_infinite_levels_and_awkward_names_convert_without_loss(tmp_path):
    case = changed("Upper", level_min=[-math.inf, 296], level_max=[math.inf, 309], inflow=0)
    case["conduit"][0]["name"] = case["turbine"][0]["conduits"][0] = "Tunnel, east"
    case["reservoir"][0]["level_points"][2][0] = 5
    case["reservoir"][0] |= {"level_min": -math.inf}
    assert_round_trips(ht.load(case), tmp_path)


def test_an_engineers_tables(tmp_path):
    case = ht.load(folder(tmp_path, **TABLES))
    (lake,), (turbine,) = case.reservoir, case.turbine
    assert (lake.v_initial, *lake.v_max, lake.level_ramp_down) == pytest.approx((2, 2.96, math.inf, 0.05))
    assert (turbine.count, turbine.conduits, turbine.outage, case.conduit[0].loss) == (2, ("P",), (False, True), 0.001)
    assert [(curve.head, *curve.points[1]) for curve in turbine.efficiency_curves] == [(90, 40, 0.9), (110, 40, 0.92)]


def test_a_polynomial_in_any_order():
    terms = pd.DataFrame({"reservoir": "Middle", "exponent": [2, 0], "coefficient": [0.5, 197]})
    assert ht.load(ht.to_tables(river()) | {"level_polynomial": terms}).reservoir[1].level_polynomial == (197, 0, 0.5)


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("hill_chart", "turbine,head,flow,efficiency\nG,90,10,0.8\nG,90,40,90\n", "row 3, .* not percent"),
        ("hill_chart", "turbine,head,flow,efficiency\nG,90,10,0.8\nG,90,9,0.9\n", "row 3, column C .* rising order"),
        ("hill_chart", "turbine,head,flow,efficiency\nG,90,10,0.8\nG,,40,0.9\n", "row 3, column B .* blank"),
        ("level_curve", "reservoir,volume,level\nLake,0,290\nLake,4,280\n", "row 3, .* must rise"),
        ("level_curve", "reservoir,volume,level (MW)\nLake,0,290\nLake,4,310\n", "not a known unit of level"),
        ("level_polynomial", "reservoir,exponent,coefficient\nLake,1e9,1\n", "row 2, .* from 0 to 9"),
        ("level_polynomial", "reservoir,exponent,coefficient\nLake,1,1\nLake,1,2\n", "row 3, .* two rows"),
        ("turbines", "name,reservoir,efficiency_curves\nG,Lake,1\n", "give these in a table 'efficiency_curves'"),
    ],
)
def test_a_mistake_is_reported_at_its_row(table, text, message, tmp_path):
    with pytest.raises(ht.InputError, match=message):
        ht.load(folder(tmp_path, **TABLES | {table: text}))


@pytest.mark.parametrize(("unit", "expected"), [("m3/s/h", 6), ("(m³/s)/min", 360), ("l/s per hour", 0.006)])
def test_a_ramp_of_flow_is_converted(unit, expected, tmp_path):
    reservoirs = f"name,v_initial,tailwater,outflow_ramp_up [{unit}]\nLake,1,200,6\n"
    case = ht.load(folder(tmp_path, **TABLES | {"reservoirs": reservoirs}))
    assert case.reservoir[0].outflow_ramp_up == pytest.approx(expected)
