"""Figures of flows, bus prices and demand not served."""

import numpy as np
import pytest
from support import thermal

import hydrothermal as ht
from hydrothermal import plots
from hydrothermal.plots._network import shortages
from hydrothermal.plots._prices import by_bus


@pytest.fixture(scope="module")
def star():
    """Sixty towns around a plant. In the second period the last 45 lack 1, 2, ... MW, as their lines are full."""
    towns = [{"name": f"B{i}", "demand": [5, 10 + 2 * i]} for i in range(60)]
    lines = [{"name": f"L{i}", "source": "Hub", "target": f"B{i}", "limit": 24 + i} for i in range(60)]
    lines[14]["limit"] = 99
    case = {"bus": [{"name": "Hub"}, *towns], "line": lines, "thermal": [thermal("T", 0, 10, bus="Hub")]}
    return ht.solve(case | {"deficit_cost": 100})


def test_of_many_lines_the_congested_are_drawn_or_else_the_most_loaded(star):
    figure = plots.flows(star)
    assert "40 of the 45 congested of 60 lines" in figure.layout.title.text
    assert (figure.data[0].y[0], list(figure.data[0].z[0])) == ("L59", pytest.approx([500 / 83, 100]))
    calm = plots.flows(star, periods=(1, 1))
    assert (calm.data[0].y[0], calm.data[0].x[0]) == ("L0", pytest.approx(5))
    assert calm.layout.title.text.endswith("none is at its limit")
    with pytest.raises(ht.InputError, match="no flow of 'L60'"):
        plots.flows(star, lines=["L60"])


def test_a_flow_is_red_at_the_limit_of_its_angle_and_links_keep_their_own():
    branch = {"name": "AC", "source": "B", "target": "A", "reactance": 1, "angle_min": -np.degrees(0.2)}
    link = {"name": "DC", "source": "A", "target": "B", "limit": 3}
    units = [thermal("Cheap", 0, 10, bus="A"), thermal("Dear", 0, 30, bus="B")]
    case = {"bus": [{"name": "A"}, {"name": "B", "demand": [5, 50]}], "line": [link, branch], "thermal": units}
    result = ht.solve(case | {"base_mva": 100})
    assert list(plots.flows(result, lines=["AC"]).data[-1].y[::2]) == pytest.approx([np.nan, -20], nan_ok=True)
    assert plots.flows(result, lines=["DC"]).data[-1].y[-1] == pytest.approx(3)
    prices = {line.name: line.y[-1] for line in plots.prices(result).data}
    assert prices == pytest.approx({"A": 10, "B": 30, "mean by demand": 30})


def test_many_buses_show_as_a_spread_and_in_order_of_price_and_of_shortage(star):
    edges = {line.name: list(line.y[::2]) for line in plots.prices(star).data}
    assert (edges["lowest"], edges["highest"]) == (pytest.approx([10, 10]), pytest.approx([10, 100]))
    assert list(by_bus(star).data[0].y) == pytest.approx([100] * 45 + [10] * 16)
    short = shortages(star).data[0]
    assert (len(short.y), short.y[0], list(short.z[0])) == (40, "B59", pytest.approx([0, 45]))
