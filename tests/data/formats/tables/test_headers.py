"""Headers, letters and units."""

import json

import pytest
from support import command
from table_files import folder

import hydrothermal as ht
from hydrothermal.data.schema import units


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


@pytest.mark.parametrize(("unit", "demand"), [("GW", (2000.0, 3000.0)), ("MWh", None)])
def test_a_unit_in_the_middle_of_a_header_is_converted_or_refused(tmp_path, unit, demand):
    header = f"Netzlast [{unit}] Originalauflösungen"
    (tmp_path / "load.csv").write_text(f"Datum von;{header}\n14.05.2026 00:00;2\n14.05.2026 00:15;3\n", "utf-8")
    unit = '[[thermal]]\nname = "T"\ncost = { linear = 1 }\n'
    (tmp_path / "case.toml").write_text(f'demand = {{ file = "load.csv", column = "{header}" }}\n{unit}', "utf-8")
    if demand:
        assert ht.load(tmp_path / "case.toml").demand == demand
    else:
        with pytest.raises(ht.InputError, match="MWh"):
            ht.load(tmp_path / "case.toml")


def linked(folder, key, header, value):
    (folder / "series.csv").write_text(f"time;{header}\n2026-05-01 00:00;{value}\n2026-05-01 01:00;{value}\n")
    link = {"file": "series.csv", "column": header}
    case = {"demand": 0, "market": [{"name": "M", "price": 1}], "units": {"flow": "m3/s", "volume": "hm3"}}
    case["reservoir"] = [{"name": "R", "v_initial": 1, "power": {"q": 1}}]
    {"demand": case, "price": case["market"][0], "inflow": case["reservoir"][0]}[key][key] = link
    (folder / "case.json").write_text(json.dumps(case))
    return ht.load(folder / "case.json")


def test_a_unit_at_the_end_of_a_linked_header_is_converted_or_refused(tmp_path):
    assert linked(tmp_path, "demand", "load_kW", 500).demand == (0.5, 0.5)
    assert linked(tmp_path, "demand", "load_north", 500).demand == (500, 500)
    assert linked(tmp_path, "inflow", "flow_cfs", 1000).reservoir[0].inflow == pytest.approx([28.3168] * 2, rel=1e-5)
    with pytest.raises(ht.InputError, match="ct/kWh"):
        linked(tmp_path, "price", "Preis in ct/kWh", 5)


def test_a_code_for_no_data_draws_a_warning(tmp_path):
    with pytest.warns(ht.CaseWarning, match="code for no data"):
        linked(tmp_path, "inflow", "flow", -9999)
