"""Demand that may go unserved."""

import pytest
from by_hand import linear, optimum, violations_of

import hydrothermal as ht


def test_what_cannot_be_served_is_paid_for():
    case = {"demand": [50, 130], "hours": 2, "thermal": [linear("A", 10, p_max=100)], "deficit_cost": 500}
    result = optimum(case, 2 * (1500 + 30 * 500))
    assert (result.deficit.tolist(), result.price.tolist()) == ([0, 30], pytest.approx([10, 500]))
    assert "60.0000 MWh, most in period 2" in str(result)


def test_no_more_than_the_demand_goes_unserved_and_the_next_of_it_costs_no_more():
    case = {"demand": [10, 0], "market": [{"name": "M", "price": 90}], "deficit_cost": 40}
    assert optimum(case, 400).price.tolist() == pytest.approx([40, 40])
    assert violations_of(case, {"power:M": [-5, 0]}) == {("balance", None, 1, 5)}


def test_the_deficits_limit_follows_a_new_demand():
    model = ht.build({"demand": [10], "thermal": [linear("A", 10, p_max=5)], "deficit_cost": 40})
    ht.solve(model)
    ht.update(model, demand=[50])
    assert ht.solve(model).objective == pytest.approx(50 + 45 * 40)


def test_a_case_without_it_has_no_such_key_or_component():
    assert not {"deficit", "energy", "pumped", "cap_price"} & ht.solve("cascade").to_dict().keys()
    assert ht.solve("cascade").deficit is None and ht.build("cascade").component("deficit") is None


def test_a_stated_deficit_completes_a_schedule_and_must_agree():
    case = {"demand": [130], "thermal": [linear("A", 10, p_max=100)], "deficit_cost": 500}
    assert ht.check(case, {"deficit": [40]}).objective == pytest.approx(900 + 40 * 500)
    assert violations_of(case, {"A": [100], "deficit": [25]}) == {("stated_deficit", None, 1, 5)}
