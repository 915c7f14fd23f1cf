"""Reservoirs and the river between them."""

import numpy as np
import pytest
import random_cases
from hypothesis import given
from hypothesis import strategies as st
from support import reservoir, thermal

import hydrothermal as ht
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.verifier.water import in_transit

lengths = st.floats(0.05, 12)


def river(hours, delay, past):
    upper = {"name": "U", "v_initial": 1e4, "power": {"q": 1}, "downstream": "D", "delay": delay, "past_release": past}
    lower = {"name": "D", "v_initial": 0, "power": {"q": 1}}
    return System(ht.Case(demand=[0] * len(hours), hours=hours, reservoir=[upper, lower]))


@given(st.lists(lengths, min_size=1, max_size=8), st.floats(0, 60), st.floats(0, 9), random_cases.seeds)
def test_water_is_conserved_for_any_delay_and_steps(hours, delay, past, seed):
    system = river(hours, delay, past)
    release = np.random.default_rng(seed).uniform(0, 10, (2, len(hours))) * [[1], [0]]
    state = system.verify(Schedule(0 * release, discharge=release, spill=0 * release))
    stored = state.derived["volume"][:, -1].sum()
    assert stored + in_transit(state)["U"] == pytest.approx(1e4 + past * delay, rel=1e-12)
    (reach,) = system.water.reaches
    arrives, leaves, overlap = reach.overlaps()
    by_overlap = np.bincount(arrives, overlap * release[0, leaves], len(hours)) + reach.past_arrival
    np.testing.assert_allclose(reach.arrival(release[0]), by_overlap, atol=1e-9)


def test_arrivals_worked_by_hand():
    (reach,) = river([2, 1, 1], 1.5, [100, 4]).water.reaches
    assert reach.arrival(np.array([10.0, 20, 30])).tolist() == [1.5 * 4 + 0.5 * 10, 10, 0.5 * 10 + 0.5 * 20]
    (reach,) = river([1, 1], 3, [1, 2, 3]).water.reaches
    assert reach.arrival(np.array([10.0, 20])).tolist() == [1, 2]


@pytest.mark.parametrize("output", [{"power": {"q": 2}}, {"power": None, "planes": [{"q": 2}]}])
def test_no_spill_below_the_maximum_volume(output):
    plant = reservoir(inflow=20, spill_max=50, **output)
    result = ht.solve({"demand": [100] * 7, "thermal": [thermal()], "reservoir": [plant]})
    assert result.status == "optimal"
    assert result.spill["R"].to_list() == pytest.approx([0, 0, 0, 0, 0, 10, 10], abs=1e-4)


def test_spill_that_pays_is_kept():
    plants = [reservoir(q_max=1, spill_max=50, downstream="D"), reservoir("D", v_initial=0)]
    result = ht.solve({"demand": [100] * 2, "thermal": [thermal()], "reservoir": plants})
    assert result.spill["R"].to_list() == pytest.approx([9, 9], abs=1e-4)


def test_end_value_and_water_left_in_the_river():
    plants = [reservoir(end_value=5, downstream="D", delay=30, past_release=1), reservoir("D", end_value=99)]
    result = ht.solve({"demand": [100] * 2, "thermal": [thermal()], "reservoir": plants})
    assert result.in_transit == pytest.approx({"R": 28 + 20})
    assert result.cost_parts == pytest.approx({"T": 2 * (64 + 800), "R": -5 * 30, "D": -99 * 52})
    assert sum(result.cost_parts.values()) == pytest.approx(result.objective)


@pytest.mark.parametrize(("volume", "unit"), [(3e4, "hm3"), (3e7, "hm3"), (30, "km3"), (3e10, "m3")])
@pytest.mark.parametrize("end", ["v_final", "v_min"])
def test_a_large_reservoir_has_no_wider_tolerance_than_a_small_one(volume, unit, end):
    plant = {"name": "R", "v_initial": volume, end: volume, "inflow": 100, "q_max": 300, "power": {"q": 1.5}}
    case = {"demand": [500] * 4, "thermal": [thermal("A", 0.002, 30)], "units": {"flow": "m3/s", "volume": unit}}
    result = ht.solve(case | {"reservoir": [plant]})
    assert (result.status, result.objective) == ("optimal", pytest.approx(42_980, rel=1e-7))
    assert ht.check(result.case, {"discharge:R": [100] * 4}).status == "optimal"
    assert ht.check(result.case, {"discharge:R": [100.02] * 4}).violations[0].constraint == end
    stated = {"discharge:R": [100] * 4, "volume:R": [volume + result.case.volume_per_flow_hour] * 4}
    assert ht.check(result.case, stated).violations[0].constraint == "stated_volume"
    assert ht.solve(case | {"reservoir": [plant | {"q_min": 100.1}]}).status == "infeasible"


@pytest.mark.parametrize("method", ["auto", "ipopt", "global"])
def test_water_and_a_final_volume_that_say_the_same(method):
    plant = reservoir(inflow=[3, 7], v_final=40, power=None, planes=[{"q": 6.5, "v": 0.15}, {"q": 2.3, "constant": 40}])
    case = ht.load({"demand": [270, 280], "hours": [6, 2], "thermal": [thermal()], "reservoir": [plant]})
    once, twice = ht.solve(case), ht.solve(case.replace_unit("R", water=42), method)
    assert (twice.status, twice.objective) == ("optimal", pytest.approx(once.objective))
    np.testing.assert_allclose(twice.price, once.price, rtol=1e-6)
    assert twice.water_value["R"].isna().all()
    assert twice.details["release_value"] == {"R": None}
