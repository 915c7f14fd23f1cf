"""What `solve` prints after the summary."""

import subprocess
import sys

import pytest
from support import command, reservoir, thermal, write_json


@pytest.fixture
def printed(tmp_path):
    """The blocks after the summary, each as lines with single spaces."""

    def solve(case):
        blocks = command("solve", write_json(tmp_path / "case.json", case)).stdout.split("\n\n")
        return [[" ".join(line.split()) for line in block.splitlines()] for block in blocks[1:]]

    return solve


def test_the_cost_the_limits_and_the_peak_come_before_the_periods(printed):
    coal = thermal("Coal", 0, 10, emissions={"nox": {"linear": 1}, "sox": {"linear": 2}})
    cost, binds, prices, table, _ = printed(
        {
            "demand": [20, 100],
            "thermal": [coal, thermal("Gas", 0, 30, p_max=25, outage=[True, False])],
            "market": [{"name": "Spot", "price": [5, 40], "buy_max": 5, "sell_max": 0}],
            "group": [{"name": "Line", "units": ["Coal"], "p_min": [15, 0]}],
            "caps": {"nox": 60, "sox": 500},
            "deficit_cost": 100,
        }
    )
    assert cost[1:] == [
        "thermal 1,350.00 (Gas 750.00, Coal 600.00)",
        "bought less sold 225.00 (Spot)",
        "not served 2,500.00",
    ]
    assert binds[1:] == [
        "not served 25.00 MWh (2)",
        "nox cap 60.0000, reached; price 90.0000",
        "sox cap 500.0000, not reached, at 120.0000; price 0",
        "outage Gas (1)",
        "group p_min Line (1)",
        "market buy_max Spot (1–2)",
        "thermal p_max Gas (2)",
    ]
    assert prices[1] == "throughout 100.00"
    assert (table[0], table[-1]) == (
        "period demand Coal Gas Spot deficit price",
        "2 100.00 45.00 25.00 5.00 25.00 100.00",
    )


def test_water_ramps_and_curtailment_are_found(printed):
    binds, prices, *_ = printed(
        {
            "demand": [10, 40, 90],
            "hours": [2, 1, 1],
            "thermal": [thermal(p_min=5, ramp_down=1, p_initial=9)],
            "reservoir": [reservoir(v_initial=15, q_max=[10, 5, 10])],
            "renewable": [{"name": "Sun", "p_max": [9, 0, 0]}],
        }
    )
    assert binds[1:] == ["ramp_down T (1)", "reservoir v_min R (3)", "reservoir q_max R (2–3)", "curtailed Sun (1)"]
    assert prices[1:] == ["highest 11.40 (3)", "lowest 0.00 (1)", "mean over time 5.50"]


def test_of_many_units_the_largest_lead_and_the_rest_are_summed(printed):
    units = [thermal(f"T{i}", 0, 10, p_max=i) for i in range(1, 41)]
    _, binds, prices, table, _ = printed({"demand": [820, 820], "thermal": units})
    assert binds[1:] == ["thermal p_max T40 (1–2), T39 (1–2), T38 (1–2) and 37 more"]
    assert prices[1:] == ["no more can be served (1–2)"]
    assert (len(table), table[2]) == (18, "T40 80.00 40.00 40.00")
    assert table[-1] == "25 other thermal units 650.00 325.00 325.00"


def test_starts_and_the_reserve_that_binds_are_named_and_off_is_no_outage(printed):
    gas = thermal("Gas", 0, 30, p_min=10, p_max=50, prohibited_power=[[0, 5]])
    gas["commitment"] = {"initial_hours": -1, "startup": [{"cost": 7}], "startup_limit": 30}
    reserves = [{"name": "Spin", "requirement": 20, "units": ["Coal"]}, {"name": "Easy", "requirement": 1}]
    reserves[1]["direction"] = "down"
    case = {"demand": [50, 110], "thermal": [thermal("Coal", 0, 10, p_max=100), gas], "reserve": reserves}
    _, binds, *_, commitment, table, _ = printed(case)
    assert commitment[1:] == ["units on 0 to 1 of 1", "starts 1: Gas (2)", "cost of starts and stops 7.00"]
    assert binds[1:] == ["reserve Spin (2)", "startup_limit Gas (2)"]
    assert table[2] == "1 50.00 50.00 off 10.00"
    assert printed(case | {"demand": [50, 100]})[3][1:] == ["highest Spin 20.00 (2)"]


def test_congested_lines_deficits_and_the_highest_bus_price_are_named(printed):
    case = {
        "bus": [{"name": "Dam"}, {"name": "Town", "demand": [5, 30]}],
        "line": [
            {"name": "Tie", "source": "Town", "target": "Dam", "limit": 20, "reactance": 0.1},
            {"name": "One way", "source": "Town", "target": "Dam", "limit": 9, "reverse_limit": 0},
        ],
        "thermal": [thermal("Coal", 0, 10, bus="Dam")],
        "deficit_cost": 100,
    }
    _, binds, _, buses, *_ = printed(case)
    assert binds[2:] == ["buses not served Town (2)", "congested lines Tie (2)"]
    assert buses[1:] == [
        "highest 100.00 at bus Town (2)",
        "lowest 10.00 at buses Dam (1–2), Town (1)",
        "widest spread 90.00 (2)",
    ]
    case["bus"][1]["demand"] = [5]
    assert printed(case)[1][1:] == ["spread none, all at 10.00"]
    del case["deficit_cost"]
    case["bus"][1]["demand"] = [20]
    assert printed(case)[1][1] == "no more can be served at bus Town"


@pytest.mark.parametrize(
    ("case", "unused"),
    [
        ("kavitha-1", {"pyomo", "casadi", "highspy"}),
        ("cascade", {"highspy"}),
        ("valley", set()),
        ("three-bus-day", set()),
    ],
)
def test_a_plain_solve_imports_only_what_it_uses(case, unused):
    run = f"app(['solve', {case!r}], standalone_mode=False)"
    code = f"import sys; from hydrothermal.cli import app; {run}; print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "(proven)" in words
    assert not {"pandas", "scipy", "plotly", "openpyxl", "pyscipopt", *unused} & set(words)
