"""Units that may be switched off."""

import numpy as np
import pytest
from by_hand import advice_for, linear, optimum, refused, small_reservoir, violations_of

import hydrothermal as ht

EXPENSIVE = linear("B", 50)


def unit(name="A", hours=-9, cost=None, **commitment):
    fields = {key: commitment.pop(key) for key in list(commitment) if key.startswith(("ramp", "p_", "must", "out"))}
    own = {"name": name, "cost": cost or {"linear": 10, "constant": 100}, "p_min": 20, "p_max": 100}
    return own | fields | {"commitment": {"initial_hours": hours, **commitment}}


def best(case, cost):
    return optimum(case, cost, methods=["global"])


def test_a_unit_stops_where_the_demand_is_below_its_minimum():
    case = {"demand": [50, 10, 50], "thermal": [unit(startup=[{"cost": 30}], shutdown_cost=7), EXPENSIVE]}
    result = best(case, 2 * 630 + 7 + 500)
    assert (result.on["A"].tolist(), result.price.tolist()) == ([1, 0, 1], pytest.approx([10, 50, 10]))
    assert result.details["prices"] == "with the commitment fixed"


@pytest.mark.parametrize(("min_down", "on"), [(0.5, [1, 0, 1, 1]), (0.6, [1, 0, 0, 1]), (2.5, [1, 0, 0, 1])])
def test_a_minimum_time_holds_for_every_period_that_starts_within_it(min_down, on):
    case = {
        "demand": [90, 10, 50, 50],
        "hours": [4, 0.5, 2, 1],
        "thermal": [unit(hours=1, min_down=min_down), EXPENSIVE],
    }
    assert ht.solve(case).on["A"].tolist() == on


def test_the_time_before_the_horizon_counts_and_its_end_asks_nothing():
    assert best({"demand": [50] * 3, "thermal": [unit(hours=-1, min_down=3, min_up=9), EXPENSIVE]}, 5000 + 600)


@pytest.mark.parametrize(
    ("costs", "paid"), [((10, 90, 400), 90 + 10), ((400, 90, 10), 90 + 400), ((5, 700, 9), 700 + 5)]
)
def test_a_start_costs_by_the_time_off_in_any_order(costs, paid):
    startup = [{"after": after, "cost": cost} for after, cost in zip((2, 3, 5), costs)]
    best({"demand": [100, 0, 100], "thermal": [unit(hours=-4, startup=startup), EXPENSIVE]}, 2200 + paid)


def test_the_limits_of_a_start_and_a_stop_stand_in_place_of_the_ramp():
    own = unit(ramp_up=10, ramp_down=10, startup_limit=60, shutdown_limit=65)
    case = {"demand": [100, 100, 100, 0], "thermal": [own, EXPENSIVE]}
    assert best(case, 300 + 10 * 195 + 50 * 105).power["A"].tolist() == pytest.approx([60, 70, 65, 0])
    found = violations_of(case, {"A": [70, 70, 70, 0]})
    assert found == {("startup_limit", "A", 1, 10), ("shutdown_limit", "A", 3, 5)}


def test_check_audits_a_published_commitment():
    case = {"demand": [50] * 4, "thermal": [unit(min_up=3, min_down=2, must_run=[0, 1, 0, 0]), EXPENSIVE]}
    assert violations_of(case, {"A": [50, 0, 50, 50]}) == {
        ("min_up", "A", 2, 2),
        ("min_down", "A", 3, 1),
        ("must_run", "A", 2, 1),
    }
    assert violations_of(case, {"A": [50] * 4, "on:A": [True, True, True, False]}) == {("commitment", "A", 4, 50)}


def test_quadratic_costs_valve_points_zones_and_losses_are_the_true_ones():
    curved = {"quadratic": 0.1, "linear": 10, "constant": 300}
    best({"demand": [50, 150], "thermal": [unit(cost=curved), unit("C", cost=curved)]}, 1050 + 2 * 1612.5)
    rugged = unit() | {"valve": {"amplitude": 900, "frequency": np.pi / 30}, "prohibited_power": [[70, 90]]}
    best({"demand": [55, 5], "thermal": [rugged, EXPENSIVE]}, 600 + 250 + 250)
    best({"demand": [47.5, 0], "thermal": [unit(), EXPENSIVE], "losses": {"units": ["A"], "B": [[0.001]]}}, 600)


def test_a_unit_that_is_off_emits_nothing():
    dirty = unit() | {"emissions": {"nox": {"constant": 5, "exp_amplitude": 2}}}
    assert (
        best({"demand": [50, 0], "thermal": [dirty, EXPENSIVE], "weights": {"cost": 1, "nox": 10}}, 670).objectives[
            "nox"
        ]
        == 7
    )


@pytest.mark.parametrize("form", [{"power": {"q": 2, "v": 0.1}}, {"power": None, "planes": [{"q": 2, "v": 0.1}]}])
def test_a_reservoir_plant_that_is_off_gives_nothing_whatever_its_head(form):
    plant = small_reservoir(v_initial=8, q_min=6, commitment={"initial_hours": -1, "startup": [{"cost": 3}]}, **form)
    case = {"demand": [50, 50], "thermal": [linear("A", 10, cost_factor=[1, 2])], "reservoir": [plant]}
    assert best(case, 500 + 20 * 34 + 3).discharge["R"].tolist() == pytest.approx([0, 8])


def test_identical_units_are_aggregated_and_disaggregated():
    twins = [unit(name, startup=[{"cost": 40}], min_up=2, min_down=2) for name in "ACD"]
    result = best({"demand": [90, 290, 150, 30], "thermal": twins}, 5600 + 100 * 7 + 120)
    assert result.on.sum(axis=1).tolist() == [1, 3, 2, 1]


def test_the_diagnosis_names_a_minimum_time():
    assert advice_for({"demand": [50, 50, 50], "thermal": [unit(hours=-1, min_down=3)]}) == [("min_down", "A", -2)]
    assert "min_up" in ht.solve({"demand": [50, 0, 50], "thermal": [unit(min_up=2)]}).message
    assert advice_for({"demand": [50], "thermal": [unit(hours=-1, min_down=2, must_run=True), EXPENSIVE]})


def test_the_hours_on_and_off_carry_over():
    case = {
        "demand": [50, 10, 10, 50, 50, 50],
        "thermal": [unit(hours=2, min_down=3, startup=[{"cost": 9}]), EXPENSIVE],
    }
    result = ht.solve(case)
    assert ht.next_case(result).thermal[0].commitment.initial_hours == 2
    assert ht.solve_rolling(case, 1, 2).objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("own", "words"),
    [
        (unit(hours=0), "must be above 0 if the unit is on"),
        (unit(startup=[{"cost": 1}, {"cost": 2}]), "two entries with the same"),
    ],
)
def test_mistakes_are_named(own, words):
    refused({"demand": [5], "thermal": [own]}, words)


def test_the_bundled_optima():
    assert ht.solve("kazarlis-10").objective == pytest.approx(563_937.6875, rel=1e-7)
    result = ht.solve("valley-commitment", gap=0.005)
    assert result.bound <= 540_205.3877 <= result.objective + 1e-3


def test_the_diagnosis_names_a_minimum_output_and_a_start_up_limit():
    assert "A's p_min of 20 MW" in ht.solve({"demand": [5], "thermal": [unit()]}).message
    assert "A's startup_limit of 30 MW" in ht.solve({"demand": [50], "thermal": [unit(startup_limit=30)]}).message
