"""Figures of who is on, and of reserves."""

import pytest
from support import thermal

import hydrothermal as ht
from hydrothermal import plots
from hydrothermal.plots._reserves import reserves
from hydrothermal.solvers.results.verdict import inside

OFF = {"initial_hours": -1}


@pytest.fixture(scope="module")
def day():
    peak = thermal("Peak", 0, 30, p_min=10, p_max=50, commitment=OFF, outage=[True, False, False])
    base = thermal("Base", 0, 10, p_max=100, commitment={"initial_hours": 1})
    spin = {"name": "Spin", "requirement": [5, 10, 20], "units": ["Base"]}
    return ht.solve({"start": "2025-01-01T00:00", "demand": [50, 60, 100], "thermal": [base, peak], "reserve": [spin]})


def test_on_off_and_outage_differ_and_a_start_fills_its_period(day):
    number, starts, rows, *_, marks = plots.commitment(day).data
    assert (rows.y, rows.z.tolist()) == (("Base", "Peak"), [[100, 100, 100], [-1, 0, 100]])
    assert (list(number.y[::2]), list(starts.y), set(starts.width)) == ([1, 1, 2], [0, 0, 1], {3_600_000})
    assert (list(marks.x), marks.y) == ([rows.x[2]], ("Peak",))
    assert plots.commitment(day, units=["Peak"], periods=(2, 3)).data[2].z.tolist() == [[0, 100]]
    with pytest.raises(ht.InputError, match="no commitment to draw"):
        plots.commitment(ht.solve({"demand": [1], "thermal": [thermal()]}))


def test_of_many_units_those_that_switch_are_drawn_the_longest_on_first():
    units = [thermal(f"T{i}", 0, 99 - i, p_min=1, p_max=1, commitment=OFF) for i in range(50)]
    result = ht.solve({"demand": [10, 12, 11], "thermal": units})
    figure = plots.commitment(result)
    assert figure.data[2].y == ("T39", "T38")
    assert "10 on throughout, 38 off" in figure.layout.title.text
    assert "heatmap" not in {trace.type for trace in plots.commitment(result, periods=(2, 2)).data}


def test_a_reserve_is_beside_its_requirement_its_room_and_its_price(day):
    drawn = {trace.name: list(trace.y[::2]) for trace in reserves(day).data}
    assert drawn["required"] == [5, 10, 20]
    assert drawn["held"] == pytest.approx(day.reserve["Spin", "Base"].to_list())
    assert (drawn["headroom"], drawn["price"]) == (pytest.approx([50, 40, 20]), pytest.approx([0, 0, 20]))


def test_an_interior_point_s_noise_is_no_reserve_price():
    spin = {"name": "Spin", "requirement": 5}
    result = ht.solve({"demand": [50], "thermal": [thermal(p_max=60)], "reserve": [spin]}, "ipopt")
    inside(result).outcome.slopes["reserve_price"] += 6e-7
    assert not reserves(result).data[-1].y.any()
