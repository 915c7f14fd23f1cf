"""Limits on sums of outputs."""

import pytest
from by_hand import advice_for, linear, optimum, refused, violations_of

UNITS = [linear("A", 10), linear("B", 20, p_min=5), linear("C", 30, p_max=40)]


def test_a_group_holds_both_ways():
    groups = [{"name": "gas", "units": ["A", "B"], "p_max": [70, "inf"]}, {"name": "C", "units": ["C"], "p_min": 10}]
    case = {"demand": [100, 100], "thermal": UNITS, "group": groups}
    assert optimum(case, (650 + 100 + 900) + (850 + 100 + 300)).price.tolist() == pytest.approx([30, 10])
    found = violations_of(case, {"A": [95, 85], "B": [5, 5]})
    assert found == {("group_max", "gas", 1, 30), ("group_min", "C", 1, 10)}


def test_the_diagnosis_names_the_group():
    case = {"demand": [100, 100], "thermal": UNITS, "group": [{"name": "gas", "units": ["A", "B"], "p_max": 50}]}
    assert advice_for(case) == [("group_max", "gas", 10)]


def test_an_unknown_member_is_named():
    refused({"demand": [1], "thermal": UNITS, "group": [{"name": "g", "units": ["D"]}]}, "'D' is not a unit")
