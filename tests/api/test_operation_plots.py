"""Figures of pumps, storage units, markets, outages and limits that change."""

import numpy as np
import pytest
from support import reservoir, thermal

import hydrothermal as ht
from hydrothermal import plots

# Pumping 5 at a price of -10 draws 15 MW, and the store charges. At 50 both give it all back.
PRODUCER = {
    "demand": [0, 0, 0],
    "reservoir": [
        reservoir("Top", v_initial=0, v_max=[5, 8, 8], downstream="Foot", outage=[False, True, False]),
        reservoir("Foot", v_initial=20, v_min=[0, 0, 20], q_max=[1, "inf", 2], power={"q": 0.1}),
    ],
    "pump": [{"name": "Pump", "source": "Foot", "target": "Top", "q_max": [5, 0, 0], "consumption": 3}],
    "storage": [{"name": "Store", "charge_max": 4, "discharge_max": 4, "e_max": [4, 4, 6]}],
    "market": [{"name": "Spot", "price": [-10, 20, 50]}],
    "group": [{"name": "Line", "units": ["Top", "Store"], "p_max": [30, 30, 14]}],
}


@pytest.fixture(scope="module")
def producer():
    return ht.solve(PRODUCER)


@pytest.fixture(scope="module")
def crowd():
    """Fifty lakes, each with more inflow than the last, and two small markets, one to buy in and one to sell in."""
    lakes = [reservoir(f"R{i}", v_initial=0, inflow=i + 1, q_max=[100, 2 * i + 2]) for i in range(50)]
    markets = [
        {"name": name, "price": price, "buy_max": 1, "sell_max": 1} for name, price in (("Cheap", 1), ("Dear", 99))
    ]
    return ht.solve({"demand": [3000, 3000], "thermal": [thermal(quadratic=0)], "reservoir": lakes, "market": markets})


def by_period(trace):
    return pytest.approx(list(trace.y[::2]), abs=1e-6, nan_ok=True)


def named(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_what_is_drawn_lies_below_the_axis_and_no_demand_has_no_line(producer):
    figure = plots.dispatch(producer)
    below = {layer.name: by_period(layer) for layer in figure.data if layer.stackgroup == "drawn"}
    assert below == {"Pump": [-15, 0, 0], "Store": [-4, 0, 0], "Spot": [0, 0, -14]}
    assert sum(layer.y for layer in figure.data) == pytest.approx(np.zeros(6), abs=1e-6)
    listed = [layer.name for layer in figure.data if layer.showlegend is not False]
    assert listed == ["Top", "Foot", "Pump", "Store", "Spot"]


def test_the_deficit_fills_the_stack_up_to_the_demand():
    figure = plots.dispatch(ht.solve({"demand": [5, 12], "thermal": [thermal(p_max=9)], "deficit_cost": 99}))
    assert [(one.name, one.stackgroup, by_period(one)) for one in figure.data] == [
        ("T", "power", [5, 9]),
        ("not served", "power", [0, 3]),
        ("demand", None, [5, 12]),
    ]


def test_merged_purchases_and_sales_do_not_cancel(crowd):
    assert [by_period(layer) for layer in named(plots.dispatch(crowd), "2 other markets")] == [[1, 1], [-1, -1]]


def test_a_volume_s_limit_steps_at_the_end_of_the_period_for_which_it_holds(producer):
    _, least, _ = plots.volumes(producer, units=["Foot"]).data
    assert list(zip(least.x, least.y))[-3:] == [(2, 0), (3, 0), (3, 20)]
    *_, most = plots.volumes(producer, units=["Top"], periods=(2, 3)).data
    assert list(zip(most.x, most.y))[:2] == [(1, 8), (2, 8)]


def test_flows_have_their_limits_by_period_and_outages_are_shaded(producer):
    assert list(map(by_period, plots.discharges(producer, units=["Pump"]).data[::2])) == [[5, 0, 0], [5, 0, 0]]
    lake = reservoir(inflow=3, v_final=50, q_max=[1, "inf", 2], outflow_min=[0, 0, 2])
    result = ht.solve({"demand": [50] * 3, "thermal": [thermal()], "reservoir": [lake]})
    figure = plots.discharges(result)
    assert by_period(named(figure, "limit")[1]) == [1, np.nan, 2]
    assert list(map(by_period, named(figure, "limit with spill"))) == [[0, 0, 2]]
    assert [(one.xref, one.x0, one.x1) for one in plots.discharges(producer).layout.shapes] == [("x", 1, 2)]
    assert not plots.discharges(producer, periods=(3, 3)).layout.shapes


def test_a_committed_unit_has_its_own_limits_and_is_not_shaded_while_off():
    off = {"commitment": {"initial_hours": -1}}
    units = [thermal("Base", 0, 10, p_max=50), thermal("Peak", 0, 30, p_min=10, p_max=40, **off)]
    result = ht.solve({"demand": [1, 90], "thermal": units, "reservoir": [reservoir(q_min=3, **off)]})
    for figure, limits in ((plots.outputs(result, units=["Peak"]), [10, 40]), (plots.discharges(result), [3, 10])):
        assert figure.data[0].y[0] == 0
        assert [line.y[0] for line in named(figure, "limit")] == limits
        assert not figure.layout.shapes


def test_a_heat_map_keeps_the_greatest_unless_units_are_named(crowd):
    figure = plots.discharges(crowd)
    assert list(figure.data[0].y) == [f"R{i}" for i in range(10, 50)]
    assert "the 40 greatest of 50" in figure.layout.title.text
    flow = crowd.discharge["R49"]
    assert list(figure.data[0].z[-1]) == pytest.approx(flow.to_list())  # its limit is 100
    assert plots.discharges(crowd).data[0].z[0][1] == pytest.approx(100 * crowd.discharge["R10"][2] / 22)
    assert len(plots.discharges(crowd, units=list(crowd.discharge)).data[0].y) == 50


def test_a_group_s_sum_and_a_store_s_energy_lie_within_their_limits(producer):
    figure = plots.outputs(producer, units=["Line", "Top"])
    assert [(trace.name, by_period(trace)) for trace in figure.data[:2]] == [
        ("Line (group)", [-4, 0, 14]),
        ("limit", [30, 30, 14]),
    ]
    assert [(shape.xref, shape.x0, shape.x1) for shape in figure.layout.shapes] == [("x2", 1, 2)]
    held, least, most = plots.energy(producer).data
    assert (list(held.y), set(least.y), set(most.y)) == (pytest.approx([0, 4, 4, 0]), {0}, {4, 6})
    with pytest.raises(ht.InputError, match="did you mean 'Line'"):
        plots.outputs(producer, units=["Lime"])


def test_a_market_s_price_is_beside_the_system_s_but_not_while_it_is_closed():
    market = {"name": "Spot", "price": [5, 6, 30], "buy_max": 2, "sell_max": 2, "outage": [False, True, False]}
    figure = plots.prices(ht.solve({"demand": [9] * 3, "thermal": [thermal(quadratic=0)], "market": [market]}))
    assert {line.name: by_period(line) for line in figure.data} == {"system price": [10] * 3, "Spot": [5, np.nan, 30]}


def test_pumps_canals_and_spillways_join_their_reservoirs_by_ways_of_their_own():
    case = ht.load(PRODUCER).replace_unit("Top", spill_delay=2, delay=1)
    canal = {"name": "<b>", "source": "Top", "target": "Foot", "q_max": 1, "consumption": 0}
    *arcs, lakes = (figure := plots.river(case.replace(pump=[*case.pump, canal]))).data
    top, foot = lakes.x
    ends = {arc.name: (arc.x[0], arc.x[-1]) for arc in arcs}
    assert ends == {"pump": (foot, top), "canal": (top, foot), "spillway": (top, foot)}
    assert len({0, *(max(arc.y) for arc in arcs)}) == 4
    assert {note.text for note in figure.layout.annotations} == {"", "1 h", "Pump", "&lt;b&gt;", "spill, 2 h"}
