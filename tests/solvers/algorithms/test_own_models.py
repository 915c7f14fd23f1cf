"""What users add to a built model is honoured, or refused by name."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support import OPTIMA, thermal

import hydrothermal as ht

VALVE = {"amplitude": 30, "frequency": 0.05}


def two_units(demand=(330,), **fields):
    units = [thermal("A", 0, 10, p_max=400), thermal("B", 0, 12, p_max=400)]
    return ht.build({"demand": demand, "thermal": units, **fields})


def proven(model, method="auto"):
    result = ht.solve(model, method)
    assert result.status == "optimal", result
    return result.objective


@pytest.mark.parametrize("method", ["auto", "ipopt", "global"])
@pytest.mark.parametrize("factor", [1, 1e-9, 1e6])
def test_a_constraint_that_cannot_hold_is_named(method, factor):
    model = ht.build("cascade")
    model.more = pyo.Constraint(expr=factor * model.discharge["H1", 3] >= factor * 20)
    result = ht.solve(model, method)
    assert (result.status, [mend.constraint for mend in result.violations]) == ("infeasible", ["more"])
    assert result.violations[0].amount == pytest.approx(5 * factor, rel=1e-4)


def test_an_emission_cap_that_cannot_be_met():
    model = ht.build("dhillon")
    model.cap = pyo.Constraint(expr=model.total["nox"] <= 600)
    result = ht.solve(model)
    assert (result.status, result.power, result.violations[0].constraint) == ("infeasible", None, "cap")
    assert result.violations[0].amount == pytest.approx(87.97, abs=0.01)


def test_a_row_of_the_case_that_the_user_tightened_is_kept():
    model = ht.build({"demand": [100, 150], "thermal": [thermal(ramp_up=80)]})
    model.ramp["T", 2].set_value(model.power["T", 2] - model.power["T", 1] <= 20)
    assert not ht.solve(model).feasible


@pytest.mark.parametrize("method", ["auto", "global"])
@pytest.mark.parametrize("hours", [1, 168, 8760])
@pytest.mark.parametrize("bounds", [(None, None), (0, 1e9)])
def test_a_discount_on_a_large_variable(method, hours, bounds):
    model = two_units([400], hours=hours)
    model.energy = pyo.Var(bounds=bounds)
    model.sold = pyo.Constraint(expr=model.energy == hours * model.power["B", 1])
    model.objective.expr += -3 * model.energy**2 / (400 * hours)
    assert proven(model, method) == pytest.approx(3600 * hours)
    local = ht.solve(model.clone(), "ipopt")
    assert local.bound is None or local.bound <= 3600 * hours * (1 + 1e-9)


@pytest.mark.parametrize(
    ("domain", "output"),
    [
        (lambda: pyo.RangeSet(0, 400, 50), 300),
        (lambda: pyo.RangeSet(25, 400, 50), 325),
        (lambda: pyo.RangeSet(0.5, 399.5), 329.5),
        (lambda: pyo.Set(initialize=[0, 120, 240, 360]), 240),
        (lambda: pyo.Set(initialize=[70]), 70),
    ],
)
@pytest.mark.parametrize("own", [True, False])
def test_evenly_spaced_domains(domain, output, own):
    model = two_units()
    model.allowed = domain()
    if own:
        model.block = pyo.Var(within=model.allowed)
        model.link = pyo.Constraint(expr=model.block == model.power["A", 1])
    else:
        ht.solve(model)
        model.power["A", 1].domain = model.allowed
    assert proven(model) == pytest.approx(10 * output + 12 * (330 - output))
    assert model.power["A", 1].value == pytest.approx(output)


@pytest.mark.parametrize("values", [lambda: [0, 100, 250], lambda: pyo.RangeSet(0, 10, 0) | pyo.RangeSet(20, 30, 0)])
def test_other_domains_are_refused(values):
    model = two_units()
    model.allowed = pyo.Set(initialize=found) if isinstance(found := values(), list) else found
    model.block = pyo.Var(within=model.allowed)
    model.link = pyo.Constraint(expr=model.block == model.power["A", 1])
    with pytest.raises(ht.MethodRefused, match="domain of block"):
        ht.solve(model)


def test_a_domain_that_changes_between_solves():
    model = two_units([330.6])
    for domain, output in ((pyo.Reals, 330.6), (pyo.Integers, 330), (pyo.Reals, 330.6)):
        model.power["A", 1].domain = domain
        assert proven(model) == pytest.approx(10 * output + 12 * (330.6 - output))


def test_a_variable_of_an_earlier_objective_is_forgotten():
    model = two_units()
    model.extra = pyo.Var(within=pyo.Binary)
    model.objective.expr = model.weighted_sum - model.extra
    assert proven(model) == pytest.approx(3299)
    model.objective.expr = model.weighted_sum
    assert proven(model, "ipopt") == pytest.approx(3300)


def test_values_that_are_missing():
    model = two_units()
    model.most = pyo.Var()
    model.most.fix(100)
    model.cap = pyo.Constraint(expr=pyo.inequality(0, model.power["A", 1], model.most))
    assert proven(model) == pytest.approx(1000 + 12 * 230)
    model.most.unfix()
    with pytest.raises(ht.InputError, match="cap"):
        ht.solve(model)
    model.most.fix(200)
    model.power["B", 1].fix(None)
    with pytest.raises(ht.InputError, match=r"power\[B,1\] is fixed but has no finite value"):
        ht.solve(model)
    model.power["B", 1].unfix()
    assert proven(model) == pytest.approx(2000 + 12 * 130)
    model.share = pyo.Param(mutable=True)
    model.other = pyo.Constraint(expr=model.share * model.power["A", 1] <= 5)
    with pytest.raises(ht.InputError, match="share"):
        ht.solve(model)
    model.share = float("nan")
    with pytest.raises(ht.InputError, match="other holds a number that is not finite"):
        ht.solve(model)


@pytest.mark.parametrize(("fields", "value"), [({"bounds": (0, 50)}, 80), ({"within": pyo.Integers}, 2.5)])
def test_a_variable_fixed_outside_its_own_range(fields, value):
    model = two_units()
    model.own = pyo.Var(**fields)
    model.own.fix(value, skip_validation=True)
    model.link = pyo.Constraint(expr=model.own == model.power["A", 1])
    result = ht.solve(model)
    assert (result.status, result.violations[0].constraint) == ("infeasible", "own")


def test_a_big_m_lets_nothing_through():
    model = two_units()
    model.on = pyo.Var(within=pyo.Binary)
    model.needs_on = pyo.Constraint(expr=model.power["A", 1] <= 1e10 * model.on)
    model.objective.expr += 1000 * model.on
    assert proven(model) == pytest.approx(12 * 330)


def with_a_store(model, form):
    model.charge = pyo.Var(model.periods, bounds=(-60, 60))
    model.even = pyo.Constraint(expr=sum(model.charge.values()) == 0)
    model.own_balance = pyo.ConstraintList()
    for t, row in model.balance.items():
        output = row.body
        if form == "replaced":
            row.deactivate()
            model.own_balance.add(output - model.charge[t] == model.demand[t])
        elif form == "turned":
            row.set_value(2 * (model.demand[t] + model.charge[t]) == 2 * output)
        else:
            row.set_value(output - model.charge[t] == model.demand[t])
    return model


@pytest.mark.parametrize("form", ["added", "turned", "replaced"])
@pytest.mark.parametrize("method", ["auto", "global"])
def test_a_storage_unit_in_the_balance(form, method, tmp_path):
    """Without it the peak could not be served."""
    result = ht.solve(with_a_store(ht.build({"demand": [100, 300], "thermal": [thermal(p_max=250)]}), form), method)
    assert (result.status, result.power["T"].to_list()) == ("optimal", pytest.approx([160, 240]))
    assert result.price.to_list() == pytest.approx([13.2, 14.8])
    assert result.details["own_supply"] == pytest.approx([-60, 60])
    result.save(tmp_path)
    assert ht.load_result(tmp_path).status == "optimal"


def test_a_storage_unit_beside_valve_points():
    result = ht.solve(with_a_store(ht.build({"demand": [100, 300], "thermal": [thermal(valve=VALVE)]}), "added"))
    power = np.linspace(-60, 60, 200_001)[:, None] * [1, -1] + [100, 300]
    grid = (0.01 * power**2 + 10 * power + 30 * np.abs(np.sin(0.05 * power))).sum(axis=1).min()
    assert (result.status, result.objective) == ("optimal", pytest.approx(grid, rel=2e-6))


@pytest.mark.parametrize("method", ["ipopt", "global"])
def test_a_pump_in_the_water_balance_is_refused(method):
    model = ht.build("cascade")
    model.pumped = pyo.Var(bounds=(0, 1))
    row = model.water_balance["H1", 2]
    row.set_value(row.body - model.pumped == row.upper)
    with pytest.raises(ht.MethodRefused, match=r"water_balance\[H1,2\] holds a variable of yours"):
        ht.solve(model, method)


@pytest.mark.parametrize(("form", "periods"), [("plain", 400), ("named", 400), ("inside a function", 60)])
def test_a_running_expression(form, periods):
    model = two_units([100] * periods)
    model.level = pyo.Expression(model.periods)
    level = stock = 75.0 * periods
    for t in model.periods:
        if form == "named":
            model.level[t] = level - 0.001 * level - model.power["A", t]
        level = model.level[t] if form == "named" else 0.999 * level - model.power["A", t]
    model.left = pyo.Constraint(expr=pyo.exp(-level / stock) <= 1 if form == "inside a function" else level >= 0)
    # The stock decays, so the cheap unit runs first.
    cost = 0.0
    for _ in range(periods):
        stock -= (used := min(0.999 * stock, 100)) + 0.001 * stock
        cost += 10 * used + 12 * (100 - used)
    assert ht.solve(model).objective == pytest.approx(cost)


def test_a_function_nested_without_end_is_refused():
    model = two_units([100] * 300)
    level = 1.0
    for t in model.periods:
        level = pyo.sqrt(level + model.power["A", t])
    model.left = pyo.Constraint(expr=level >= 2)
    with pytest.raises(ht.MethodRefused, match="nested too deeply"):
        ht.solve(model)


@pytest.mark.parametrize("method", ["auto", "ipopt", "global"])
def test_a_maximised_objective(method, tmp_path):
    model = two_units([500])
    model.objective.deactivate()
    model.profit = pyo.Objective(expr=20 * 500 - model.total["cost"], sense=pyo.maximize)
    result = ht.solve(model, method)
    assert (result.status, result.objective, result.price[1]) == ("optimal", pytest.approx(4800), pytest.approx(-12))
    assert result.objective <= result.bound <= result.objective + 0.01
    result.save(tmp_path)
    assert ht.load_result(tmp_path).status == "optimal"


def test_a_maximised_profit_with_valve_points():
    model = ht.build("dispatch-13-1800")
    model.objective.expr, model.objective.sense = -model.total["cost"], pyo.maximize
    assert proven(model) == pytest.approx(-17_963.829)


def test_a_model_that_gains_from_the_valve_term_is_refused():
    model = ht.build({"demand": [100], "thermal": [thermal("A", valve=VALVE, p_max=100), thermal("B", p_max=100)]})
    model.objective.sense = pyo.maximize
    with pytest.raises(ht.MethodRefused, match="valve_cost"):
        ht.solve(model)


def test_an_idle_variable_in_the_balance_changes_nothing():
    model = ht.build("kavitha-1")
    model.shed = pyo.Var(within=pyo.NonNegativeReals)
    model.balance[1].set_value(model.balance[1].body + model.shed == model.demand[1])
    model.objective.expr += 1e4 * model.shed
    assert proven(model) == pytest.approx(OPTIMA["kavitha-1"])


@pytest.mark.parametrize("weight", [1, 15, 25])
def test_no_price_is_given_at_the_kink_of_an_absolute_value(weight):
    model = two_units([100, 300])
    model.objective.expr += weight * sum(abs(model.power["A", t] - 100) for t in model.periods)
    result = ht.solve(model, time_limit=4)
    assert result.objective == pytest.approx(4000 + 200 * min(weight, 2))
    assert (result.price, "kink" in result.details["prices"]) == (None, True)


@pytest.mark.parametrize(
    ("bounds", "term", "least"),
    [
        ((None, None), lambda x: 1e-5 * x, -np.inf),
        ((-2, 3), lambda x: 1 / x, -np.inf),
        ((0, None), lambda x: 1000 * pyo.exp(-x / 1e13), 0),
        ((0, None), lambda x: 100 * (x / 1e10 - 3) ** 2, 0),
    ],
)
def test_no_bound_holds_only_near_the_point(bounds, term, least):
    model = two_units()
    model.x = pyo.Var(bounds=bounds, initialize=1)
    model.objective.expr += term(model.x)
    result = ht.solve(model, time_limit=4)
    assert result.bound is None or result.bound <= 3300 + least + 1e-3


@pytest.mark.parametrize("name", ["demand", "weight", "power"])
def test_a_deleted_component_is_named(name):
    model = two_units()
    model.del_component(name)
    with pytest.raises(ht.InputError, match=f"`{name}` has been deleted"):
        ht.solve(model)
