import warnings

import pyomo.environ as pyo
import pytest
from support import thermal

import hydrothermal as ht


def holding(reserve, min_up=0, direction="up"):
    """The peaker runs at its minimum of 30 MW for the sake of a reserve, which is not required on the next day."""
    rules = {"initial_hours": 5, "min_up": min_up, "shutdown_limit": 35}
    units = [thermal("Peaker", 0, 50, p_min=30, p_max=30 + reserve, commitment=rules), thermal("Cheap", 0, 10)]
    units[0] |= {"p_min": 30 - reserve, "p_max": 30} if direction == "down" else {}
    product = {"name": "Spin", "requirement": reserve, "units": ["Peaker"], "direction": direction}
    return ht.solve({"demand": [100], "thermal": units, "reserve": [product]})


@pytest.mark.parametrize("min_up", [0, 0.5, 3, 6])
def test_reserve_above_the_shutdown_limit_keeps_a_unit_on_for_one_period(min_up):
    second = ht.solve(ht.next_case(holding(40, min_up), demand=[100] * 3, hours=0.25, reserve=None))
    assert second.on["Peaker"].to_list() == [1, 0, 0]


@pytest.mark.parametrize(("reserve", "direction"), [(5, "up"), (20, "down")])
def test_a_unit_within_its_shutdown_limit_stops_at_once(reserve, direction):
    case = ht.next_case(holding(reserve, direction=direction), reserve=None)
    assert (case.thermal[0].commitment.initial_hours, ht.solve(case).on["Peaker"].to_list()) == (6, [0])


def test_an_outage_does_not_lift_the_shutdown_limit():
    assert ht.solve(ht.next_case(holding(40), reserve=None).replace_unit("Peaker", outage=True)).status == "infeasible"


@pytest.mark.parametrize("min_up", [0, 3])
def test_the_unit_is_free_again_on_the_third_day(min_up):
    second = ht.solve(ht.next_case(holding(40, min_up), reserve=None))
    assert (second.on["Peaker"].to_list(), ht.solve(ht.next_case(second)).on["Peaker"].to_list()) == ([1], [0])


def test_a_solvers_rounding_does_not_keep_a_unit_on():
    peaker = thermal("Peaker", 0, 50, p_min=30, p_max=70, commitment={"initial_hours": 5, "shutdown_limit": 35})
    case = {"demand": [100], "thermal": [peaker, thermal("Cheap", 0, 10)]}
    first = ht.solve(case, lambda case: {"power:Peaker": [35 + 1e-5]})
    assert ht.solve(ht.next_case(first)).on["Peaker"].to_list() == [0]


@pytest.mark.parametrize(("method", "quadratic"), [("highs", 0), ("ipopt", 0.01), ("global", 0.01)])
def test_own_constraints_are_dropped_with_a_warning(method, quadratic):
    model = ht.build({"demand": [100], "thermal": [thermal("A", quadratic), thermal("B", quadratic, 20)]})
    with warnings.catch_warnings(action="error"):
        ht.next_case(ht.solve(model, method))
    model.mine = pyo.Constraint(expr=model.power["A", 1] <= 40)
    result = ht.solve(model, method)
    for source in (result, ht.load_result(result.to_dict())):
        with pytest.warns(ht.CaseWarning, match="your own constraints, which the next case does not include"):
            assert ht.next_case(source).unit("A").p_initial == pytest.approx(40)


def test_an_own_objective_is_dropped_with_a_warning():
    model = ht.build({"demand": [100], "thermal": [thermal("A"), thermal("B")]})
    model.objective.set_value(model.power["A", 1])
    with pytest.warns(ht.CaseWarning, match="your own objective"):
        ht.next_case(ht.solve(model))


def test_units_that_replace_the_state_get_a_warning():
    first = holding(5)
    with pytest.warns(ht.CaseWarning, match="initial_hours of Peaker, p_initial of Peaker, p_initial of Cheap"):
        ht.next_case(first, thermal=first.case.thermal)
    with warnings.catch_warnings(action="error"):
        ht.next_case(first, thermal=[dict(unit) | {"p_max": 90} for unit in ht.next_case(first).thermal])
