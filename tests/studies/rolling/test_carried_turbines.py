"""Turbines and levels in the next case, in rolling windows and in an updated model."""

import pytest

import hydrothermal as ht
from hydrothermal.models.far_limits import without_far_limits
from hydrothermal.models.system import System
from hydrothermal.studies.rolling.window import window_case

GAP = 0.02
MW_PER_FLOW = 0.00981 * 0.9 * 100


def plant(demand, turbine=None, lake=None, **fields):
    """Two turbines of 6 to 10 MW under a head of about 100 m, with free water, and a thermal unit at 50 per MWh."""
    lake = {"name": "Lake", "v_initial": 5, "v_max": 10, "level_points": [[0, 199], [10, 201]], "tailwater": 100} | (
        lake or {}
    )
    rules = {"initial_hours": -4, "startup": [{"cost": 20}]}
    entry = {"name": "G", "reservoir": "Lake", "count": 2, "efficiency": 0.9, "p_min": 6, "p_max": 10, "q_max": 15}
    return {
        "demand": demand,
        "units": {"flow": "m3/s", "volume": "hm3"},
        "thermal": [{"name": "Gas", "p_max": 100, "cost": {"linear": 50}}],
        "reservoir": [lake],
        "turbine": [entry | {"commitment": rules} | (turbine or {})],
    } | fields


def states(case):
    return {turbine.name: turbine.commitment.initial_hours for turbine in case.turbine}


def test_turbines_that_end_alike_stay_one_entry():
    following = ht.next_case(ht.solve(plant([0, 18, 18], hours=[1, 2, 0.5]), gap=GAP))
    assert (states(following), following.turbine[0].count) == ({"G": 2.5}, 2)


def test_turbines_that_end_in_different_states_are_written_out_under_their_names():
    limits = {
        "group": [{"name": "Line", "units": ["Gas", "G"], "p_max": 50}],
        "reserve": [{"name": "Spin", "requirement": 1, "units": ["G"]}],
    }
    first = ht.solve(plant([8, 8], **limits), gap=GAP)
    following = ht.next_case(first, demand=[8, 18])
    running = first.on.iloc[-1].idxmax()
    assert states(following) == {name: 2 if name == running else -6 for name in ("G 1", "G 2")}
    assert (following.group[0].units, following.reserve[0].units) == (("Gas", "G 1", "G 2"), ("G 1", "G 2"))
    second = ht.solve(following, gap=GAP)
    assert second.objective == pytest.approx(20, abs=1e-3)
    assert list(second.reserve) == list(first.reserve) and list(second.turbine_power) == list(first.turbine_power)


def test_turbines_without_a_commitment_have_no_state():
    result = ht.solve(plant([8], {"commitment": None}), gap=GAP)
    assert ht.next_case(result).turbine == result.case.turbine


def test_a_minimum_down_time_runs_on_into_the_next_day():
    rules = {"initial_hours": 5, "min_down": 3}
    following = ht.next_case(ht.solve(plant([8, 0], {"count": 1, "commitment": rules}), gap=GAP), demand=[8, 8, 8])
    assert ht.solve(following, gap=GAP).on["G"].tolist() == [0, 0, 1]


@pytest.mark.parametrize(("last_output", "may_stop"), [(7, True), (9, False)])
def test_a_turbine_above_its_shutdown_limit_cannot_stop_at_once(last_output, may_stop):
    turbine = {"count": 1, "commitment": {"initial_hours": 5, "shutdown_limit": 8}}
    following = ht.next_case(ht.solve(plant([last_output], turbine), gap=GAP), demand=[7, 7])
    assert ht.solve(following.replace(demand=[0, 7]), gap=GAP).feasible == may_stop
    assert ht.solve(following.replace(demand=[7, 0]), gap=GAP).feasible


def test_replacing_the_turbines_warns_that_their_state_is_lost():
    result = ht.solve(plant([18]), gap=GAP)
    with pytest.warns(ht.CaseWarning, match="initial_hours of G 1, initial_hours of G 2"):
        ht.next_case(result, turbine=result.case.turbine)


@pytest.mark.parametrize("head_volume", ["start", "mean", "end"])
def test_the_head_volume_carries_over(head_volume):
    result = ht.solve(plant([8], lake={"head_volume": head_volume}), gap=GAP)
    assert ht.next_case(result).unit("Lake").head_volume == head_volume


def test_rolling_windows_pay_each_start_once_and_report_every_turbine():
    result = ht.solve_rolling(plant([8, 18, 18, 8], {"outage": [False, False, False, True]}), 1, 1, gap=GAP)
    assert result.feasible and result.objective == pytest.approx(2 * 20 + 8 * 50, abs=1e-2)
    assert result.on.sum(axis=1).tolist() == [1, 2, 2, 0]
    assert result.turbine_power.sum(axis=1).tolist() == pytest.approx([8, 18, 18, 0], abs=1e-4)
    assert result.turbine_discharge.sum(axis=1).tolist() == pytest.approx(
        [power / MW_PER_FLOW for power in (8, 18, 18, 0)], rel=1e-3
    )
    assert result.level["Lake"].tolist() == pytest.approx((199 + result.volume["Lake"] / 5).tolist())


def test_a_block_of_periods_ends_where_a_turbine_outage_begins():
    system = System(ht.load(plant([8] * 48, {"outage": [t == 30 for t in range(48)]})))
    window = window_case(system, None, 0, 2)
    assert sum(hours * out for hours, out in zip(window.hours, window.turbine[0].outage)) == 1


def test_level_ramps_hold_between_windows():
    """A fall of 0.0036 m an hour is 0.018 hm³, or 5 m³/s."""
    case = plant([8] * 3, {"p_min": 0, "commitment": None}, {"level_ramp_down": 0.0036})
    result = ht.solve_rolling(case, 1, 0, gap=GAP)
    assert result.feasible and result.discharge["Lake"].tolist() == pytest.approx([5, 5, 5], rel=1e-4)


def test_an_updated_model_gives_the_result_of_a_new_one():
    dry = plant([8, 8], lake={"v_initial": 0.001})
    model = ht.build(dry)
    assert ht.solve(model, gap=GAP).objective == pytest.approx(800)
    ht.update(model, demand=[18, 25], inflow={"Lake": 40})
    result = ht.solve(model, gap=GAP)
    assert result.objective == pytest.approx(2 * 20 + 5 * 50, abs=1e-2) and result.bound <= result.objective


def test_far_limits_of_turbines_and_levels_stand_for_none():
    case = plant([8, 30], {"p_min": 0, "p_max": 1e12, "q_max": 1e12}, {"level_ramp_up": 1e9})
    relaxed = without_far_limits(System(ht.load(case))).case
    assert (relaxed.turbine[0].p_max, relaxed.turbine[0].q_max, relaxed.unit("Lake").level_ramp_up) == (None,) * 3
    assert ht.solve(case, gap=GAP).objective == pytest.approx(20, abs=1e-2)


def test_the_river_s_rules_hold_for_a_plant_with_turbines():
    """The turbines are out in period 2, so 3 m³/s less than their flow is spilled, at 1,000 per hm³."""
    lake = {"spill_max": 50, "spill_cost": 1000, "outflow_ramp_down": 3, "downstream": "Pond", "delay": 1.5}
    case = plant([8, 8], {"outage": [False, True]}, lake | {"value_in_transit": True})
    case["reservoir"].append({"name": "Pond", "v_initial": 0, "q_max": 0, "power": {"q": 1}, "end_value": 500})
    result, flow = ht.solve(case, gap=GAP), 8 / MW_PER_FLOW
    cost = 20 + 400 + 0.0036 * (1000 * (flow - 3) - 500 * (2 * flow - 3))
    assert result.objective == pytest.approx(cost, abs=1e-2) and result.bound <= cost + 1e-2


BY_LEVELS = {
    "demand": [10, 10, 10],
    "thermal": [{"name": "Gas", "p_max": 100, "cost": {"linear": 50}}],
    "reservoir": [
        {
            "name": "Lake",
            "power": {"q": 1},
            "q_max": 10,
            "inflow": 2,
            "level_points": [[0, 200], [100, 210]],
            "level_initial": 205,
            "level_min": [204.8, 204.5, 204],
            "level_max": 210,
        }
    ],
}


def test_a_case_in_levels_carries_over_with_its_limits():
    result = ht.solve(BY_LEVELS)
    following = ht.next_case(result, inflow={"Lake": 12})
    lake = following.unit("Lake")
    assert (result.case.format, lake.v_initial, lake.level_initial) == (3, pytest.approx(40), None)
    assert (lake.level_min, lake.v_min) == ((204.8, 204.5, 204), pytest.approx((48, 45, 40)))
    assert ht.solve(following).discharge["Lake"].iloc[0] == pytest.approx(4)


def test_rolling_windows_keep_limits_that_are_levels():
    case = ht.load(BY_LEVELS).replace_unit("Lake", level_final=204.2)
    result = ht.solve_rolling(case, 1, 0)
    assert result.feasible and result.objective == pytest.approx(50 * (30 - 6 - 8))


def test_a_model_of_a_case_in_levels_can_be_updated():
    ht.update(model := ht.build(BY_LEVELS), inflow={"Lake": 3})
    assert ht.solve(model).objective == pytest.approx(50 * (30 - 9 - 10))


def test_black_box_methods_take_constant_levels_and_refuse_a_series():
    with pytest.raises(ht.MethodRefused, match="Lake has a series of limits"):
        ht.solve(BY_LEVELS, "pso")
    result = ht.solve(ht.load(BY_LEVELS).replace_unit("Lake", level_min=204), "pso", seed=1, iterations=5)
    assert result.feasible and result.level["Lake"].min() >= 204 - 1e-6


def test_a_lake_that_ends_at_the_end_of_its_table_carries_over():
    case = ht.load(BY_LEVELS).replace_unit("Lake", inflow=31.7, spill_max=50, end_value=1)
    for method in ("highs", "ipopt"):
        assert ht.next_case(ht.solve(case, method)).unit("Lake").v_initial == pytest.approx(100)
