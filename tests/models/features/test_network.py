"""Buses and lines, on the full model and with lazy line limits."""

import numpy as np
import pytest
from by_hand import advice_for, linear, optimum, refused, violations_of
from support import thermal

import hydrothermal as ht
from hydrothermal.solvers.algorithms import lazy_line_limits


@pytest.fixture(autouse=True, params=["full", "lazy"])
def route(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr(lazy_line_limits, "LARGE", 1)
        monkeypatch.setattr(lazy_line_limits, "_FEW_DEFICITS", 0)


def ring(load=150, **direct):
    """Two thirds of what A sends to C take the direct line, and a third of what B sends."""
    ends = {"AB": {}, "BC": {}, "AC": {"limit": 80} | direct}
    return {
        "periods": 1,
        "bus": [{"name": "A"}, {"name": "B"}, {"name": "C", "demand": load}],
        "line": [
            {"name": name, "source": name[0], "target": name[1], "reactance": 0.1} | own for name, own in ends.items()
        ],
        "thermal": [linear("cheap", 10, bus="A"), linear("dear", 30, bus="B")],
    }


def test_a_congested_ring_prices_a_bus_above_every_unit():
    result = optimum(ring(), 900 + 1800)
    assert result.flow.loc[1].to_dict() == pytest.approx({"AB": 10, "BC": 70, "AC": 80})
    assert result.bus_price.loc[1].tolist() == pytest.approx([10, 30, 50])
    assert result.price[1] == pytest.approx(50)
    assert violations_of(ring(), {"cheap": [150]}) == {("limit", "AC", 1, 20)}


@pytest.mark.parametrize(("load", "prices"), [(120, [10, 30, 50]), (240, [10, 30, np.nan])])
def test_a_line_exactly_at_its_limit_prices_the_next_megawatt(load, prices):
    assert ht.solve(ring(load)).bus_price.loc[1].tolist() == pytest.approx(prices, nan_ok=True)


def test_a_shift_pushes_flow_round_the_ring_and_an_angle_limits_it():
    assert optimum(ring(shift=np.degrees(0.06)), 1500).flow["AC"][1] == pytest.approx(80)
    optimum(ring(limit=None, angle_max=np.degrees(0.08)), 2700)
    optimum(ring(limit=None, reactance=-0.1, angle_min=np.degrees(-0.4)), 1500)


def test_a_deficit_stays_at_its_bus():
    result = optimum(ring(300) | {"deficit_cost": 100}, 30 * 240 + 100 * 60)
    assert (result.bus_deficit["C"][1], result.deficit[1]) == pytest.approx((60, 60))
    assert result.bus_price.loc[1].tolist() == pytest.approx([-40, 30, 100])


def test_islands_have_their_own_prices_and_a_link_its_own_limits():
    case = ring(30)
    case["bus"] += [{"name": "D", "demand": [50, 0]}]
    case["line"] += [{"name": "cable", "source": "D", "target": "A", "limit": 5, "reverse_limit": 20}]
    case["thermal"] += [linear("local", 70, bus="D", cost_factor=[1, 0])]
    result = optimum(case | {"periods": None}, 500 + 2100 + 250)
    assert result.flow["cable"].tolist() == pytest.approx([-20, 5])
    assert result.price[1] == pytest.approx((30 * 10 + 50 * 70) / 80)
    assert ht.check(result.case, result.power).details["derived"] == ["flow:cable"]


def test_quadratic_costs_and_a_commitment_feel_the_lines():
    curved = ring() | {"thermal": [thermal("cheap", bus="A"), thermal("dear", 0.01, 30, bus="B")]}
    assert optimum(curved, 2700 + 81 + 36).bus_price["C"][1] == pytest.approx(2 * 31.2 - 11.8)
    case = ring()
    case["thermal"][1] |= {"p_min": 70, "p_max": 99, "commitment": {"initial_hours": -1, "startup": [{"cost": 5}]}}
    optimum(case, 800 + 2100 + 5, methods=["global"])


def test_the_diagnosis_names_the_line_or_the_bus():
    assert advice_for(ring(300)) == [("limit", "AC", 20)]
    cut_off = ring() | {"bus": [*ring()["bus"], {"name": "D", "demand": 7}]}
    assert advice_for(cut_off) == [("balance", "D", -7)]


def test_a_model_takes_new_demands_by_bus():
    model = ht.build(ring())
    model.bus_demand["C", 1] = 90
    assert ht.solve(model).objective == pytest.approx(900)
    with pytest.raises(ht.InputError, match="buses' demands add up to 90"):
        ht.update(model, demand=[10])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"periods": None}, "periods: is missing"),
        ({"demand": [100]}, "is 100, but the buses' demands add up to 150"),
        ({"thermal": [linear("T", 1)]}, "in a network every unit names its bus"),
        ({"thermal": [linear("T", 1, bus="Z")]}, "no bus is named 'Z'"),
        ({"losses": {"units": ["cheap"], "B": [[1e-4]]}}, "cannot be used beside one"),
        ({"line": ring(reactance=0)["line"]}, "leave it out for a free link"),
        ({"line": ring(reactance=None, shift=3)["line"]}, "has no meaning on a free link"),
    ],
)
def test_mistakes_are_named(change, words):
    refused(ring() | change, words)


def test_reactances_that_cancel_are_named():
    with pytest.raises(ht.InputError, match="reactances of the network cancel"):
        ht.solve(ring(reactance=-0.2))


def test_the_bundled_optimum():
    assert ht.solve("three-bus-day").objective == pytest.approx(2_469_158.6957, rel=1e-9)


def test_a_bus_that_had_no_demand_may_go_short_later():
    model = ht.build(ring(0) | {"deficit_cost": 100})
    ht.update(model, demand={"C": 300})
    assert ht.solve(model).objective == pytest.approx(30 * 240 + 100 * 60)


def test_a_check_derives_the_deficit_of_the_only_bus_that_can_have_one():
    case, outputs = ring(300) | {"deficit_cost": 100}, {"cheap": [0], "dear": [240]}
    assert ht.check(case, outputs).status == "optimal"
    case["bus"][0]["demand"] = 1
    with pytest.raises(ht.InputError, match="say where, by columns such as bus_deficit:A"):
        ht.check(case, outputs)


@pytest.mark.parametrize(
    ("demands", "price"),
    [((-30.3, 10.1, 20.2), 50), ((-30, 10, 21), 50), ((10, 30, 0), 40), ((-5, 0, 0), 10), ((0, 0, 0), 10)],
)
def test_the_system_price_is_the_mean_over_the_positive_demands(demands, price):
    case = {
        "periods": 1,
        "bus": [{"name": name, "demand": demand} for name, demand in zip("ABC", demands)],
        "line": [tie("AB", limit=15), tie("BC")],
        "market": [{"name": "M", "bus": "A", "price": 10}],
        "thermal": [linear("dear", 50, bus="B")],
    }
    assert ht.solve(case).price[1] == pytest.approx(price)


def tie(name, **fields):
    return {"name": name, "source": name[0], "target": name[1], "reactance": 0.1} | fields


def two_buses(*ties, dear=True):
    return {
        "bus": [{"name": "A"}, {"name": "B", "demand": [80, 80]}],
        "line": list(ties),
        "thermal": [linear("cheap", 10, bus="A"), *[linear("dear", 80, bus="B")] * dear],
    }


def test_a_line_that_is_out_carries_nothing_and_leaves_the_angles_free():
    second = tie("AB2", outage=[False, True], angle_max=3, shift=0.5)
    case = two_buses(tie("AB1", limit=100), second)
    result = optimum(case, 1600)
    assert result.flow.loc[2].tolist() == pytest.approx([80, 0])
    assert (result.case.format, ht.solve_rolling(case, 1).objective) == (3, pytest.approx(1600))
    assert violations_of(two_buses(tie("AB1", limit=50), second), {"cheap": [80, 80]}) == {("limit", "AB1", 2, 30)}


@pytest.mark.parametrize("reactance", [0.1, None], ids=["branch", "link"])
def test_an_outage_may_split_the_network_and_each_island_then_balances(reactance):
    case = two_buses(tie("AB", outage=[True, False], reactance=reactance))
    result = optimum(case, 6400 + 800)
    assert result.bus_price.to_numpy() == pytest.approx(np.array([[10, 80], [10, 10]]))
    assert ht.check(case, {"cheap": [0, 80]}).feasible
    assert {violation[:3] for violation in violations_of(case, {"cheap": [80, 80]})} == {
        ("balance", "A", 1),
        ("balance", "B", 1),
    }


def test_an_outage_changes_the_flows_and_the_prices_round_a_ring():
    case = ring() | {"periods": 3}
    case["line"][0]["outage"], case["line"][2]["outage"] = [False, True, False], [False, False, True]
    result = optimum(case, 2700 + (800 + 2100) + 1500)
    assert result.bus_price.to_numpy() == pytest.approx(np.array([[10, 30, 50], [10, 30, 30], [10, 10, 10]]))


def test_the_diagnosis_names_an_outage_and_never_lifts_it():
    result = ht.solve(two_buses(tie("AB", outage=[False, True], limit=90), dear=False))
    assert [(one.constraint, one.unit, one.period, one.cause) for one in result.violations] == [
        ("balance", "B", 2, "AB's outage")
    ]
    assert ht.solve(ht.mend(result)).feasible


def test_the_plot_of_flows_shades_an_outage():
    figure = ht.plots.flows(ht.solve(two_buses(tie("AB1"), tie("AB2", outage=[False, True]))))
    assert [shape.name for shape in figure.layout.shapes] == ["outage"]
    assert "outages grey" in figure.layout.title.text
