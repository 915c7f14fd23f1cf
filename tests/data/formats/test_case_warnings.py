"""Warnings about limits that are valid, but probably not what was meant."""

import warnings

import pytest

import hydrothermal as ht


def warnings_of(case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ht.CaseWarning)
        ht.load(case)
    return [str(one.message) for one in caught]


def committed(kind, rules, **fields):
    own = {"thermal": {"cost": {"linear": 10}, "p_max": 100}, "reservoir": {"v_initial": 50, "v_max": 90, "q_max": 30}}
    unit = {"name": "U", "commitment": {"initial_hours": -4} | rules} | own[kind] | fields
    return {"demand": [50, 50], kind: [unit]}


@pytest.mark.parametrize(("key", "action"), [("startup_limit", "start"), ("shutdown_limit", "stop")])
@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("thermal", {"p_min": 40}),
        ("thermal", {"cost": None, "cost_points": [[40, 400], [100, 1000]]}),
        ("thermal", {"p_min": 40, "outage": [True, False]}),
        ("reservoir", {"power": {"q": 2}, "p_min": 40}),
        ("reservoir", {"power": {"q": 2}, "q_min": 20}),
        ("reservoir", {"power": {"vq": 0.1}, "q_min": 20, "v_min": 20}),
        ("reservoir", {"power_points": [[10, 30], [30, 50]], "q_min": 20}),
    ],
)
def test_a_limit_below_the_least_output(kind, fields, key, action):
    (message,) = warnings_of(committed(kind, {key: 25}, **fields))
    assert message.startswith(f"{key} of U is 25 MW") and f"of 40 MW, so it can never {action}" in message
    assert warnings_of(committed(kind, {key: 40}, **fields)) == []


def test_a_series_of_minimums_names_the_period():
    (message,) = warnings_of(committed("thermal", {"startup_limit": 25}, p_min=[10, 40]))
    assert "cannot start in period 2" in message


def test_a_plant_whose_least_discharge_gives_more_than_p_max():
    (message,) = warnings_of(committed("reservoir", {}, power={"q": 2}, q_min=20, p_max=30))
    assert "can never run" in message
    assert warnings_of(committed("reservoir", {"startup_limit": 5}, planes=[{"q": 2}], q_min=20, p_max=30)) == []


def test_a_unit_that_always_runs_needs_neither_limit():
    assert warnings_of(committed("thermal", {"initial_hours": 4, "startup_limit": 0}, p_min=40, must_run=True)) == []


@pytest.mark.parametrize(
    ("line", "period"),
    [
        ({"limit": 0}, 1),
        ({"limit": [100, 0]}, 2),
        ({"limit": 0, "outage": [True, False]}, 2),
        ({"limit": [100, 0], "outage": [False, True]}, None),
        ({"limit": 0, "reverse_limit": 50}, None),
        ({"limit": 0, "reactance": None}, None),
    ],
)
def test_a_limit_of_zero_on_a_branch_suggests_an_outage(line, period):
    case = {
        "bus": [{"name": "A"}, {"name": "B", "demand": [5, 5]}],
        "line": [{"name": "L", "source": "A", "target": "B", "reactance": 0.1} | line],
        "thermal": [{"name": "T", "bus": "B", "cost": {"linear": 1}}],
    }
    found = warnings_of(case)
    assert [f"L in period {period}" in one and "`outage`" in one for one in found] == [True] * bool(period)
