"""A model that is edited and solved again gives what a fresh one gives. `corner_cases` has the long mode.

Edits are lines of Python, so that a failure prints the script that repeats it. The cases are convex and stay so, which
leaves the start that an earlier solve gives no say in the answer.
"""

import corner_cases
import pyomo.environ as pyo
import pytest
from corner_cases import Dice, shown
from support import thermal

import hydrothermal as ht

# In each story, {n} makes its names its own, {P} and {Q} are variables, and {a} < {b} are outputs within limits.
STORIES = {
    "demand": ["ht.update(m, demand={demand})", "ht.update(m, demand={other_demand})"],
    "too much demand": ["ht.update(m, demand=[10 * d for d in {demand}])", "ht.update(m, demand={demand})"],
    "inflow": [
        "ht.update(m, inflow=dict(R={flow}))",
        "ht.update(m, inflow=dict(R=0))",
        "ht.update(m, inflow=dict(R=9))",
    ],
    "weights": [
        "ht.update(m, weights=dict(cost=1, nox={factor}))",
        "ht.update(m, weights=dict(cost=0, nox=1))",
        "ht.update(m, weights=dict(cost={factor}, nox=0))",
    ],
    "fixing": ["{P}.fix({a})", "{P}.set_value({b})", "{P}.unfix()"],
    "fixing a discharge": ["{Q}.fix(0)", "{Q}.fix({flow})", "{Q}.unfix()"],
    "fixing to nothing": ["{P}.fix({a})", "{P}.fix(None)", "{P}.fix({b})", "{P}.unfix()"],
    "bounds": ["{P}.setub({b})", "{P}.setlb({a})", "{P}.setub({a})", "{P}.setlb(10); {P}.setub(200)"],
    "integer output": ["{P}.domain = pyo.Integers", "{P}.setub({a})", "{P}.domain = pyo.Reals"],
    "integer discharge": ["{Q}.domain = pyo.Integers", "{Q}.domain = pyo.Binary", "{Q}.domain = pyo.Reals"],
    "a constraint": [
        "m.c{n} = pyo.Constraint(expr={P} <= {a})",
        "m.c{n}.deactivate()",
        "m.c{n}.activate()",
        "m.del_component(m.c{n})",
    ],
    "a changed constraint": [
        "m.c{n} = pyo.Constraint(expr={P} <= {b})",
        "m.c{n}.set_value({P} + 2 * {Q} == {b})",
        "m.c{n}.set_value({P} ** 2 <= {a} ** 2)",
        "m.del_component(m.c{n}); m.c{n} = pyo.Constraint(expr={P} >= {b})",
    ],
    "a list of constraints": [
        "m.c{n} = pyo.ConstraintList(); m.c{n}.add({P} <= {b})",
        "m.c{n}.add({Q} <= 1)",
        "del m.c{n}[1]",
    ],
    "an impossible constraint": ["m.c{n} = pyo.Constraint(expr={P} >= 250)", "m.c{n}.set_value({P} >= {b})"],
    "a block": [
        "m.b{n} = pyo.Block(); m.b{n}.c = pyo.Constraint(expr={P} == {a})",
        "m.b{n}.deactivate()",
        "m.b{n}.activate()",
    ],
    "a parameter as a limit": [
        "m.p{n} = pyo.Param(mutable=True, initialize={b}); m.c{n} = pyo.Constraint(expr={P} <= m.p{n})",
        "m.p{n} = {a}",
        "m.p{n} = 1e6",
    ],
    "a parameter as a bound": [
        "m.p{n} = pyo.Param(mutable=True, initialize={b}); {P}.setub(m.p{n})",
        "m.p{n} = {a}",
        "m.p{n} = 200",
    ],
    "a parameter as a coefficient": [
        "m.p{n} = pyo.Param(mutable=True, initialize=0); m.c{n} = pyo.Constraint(expr=m.p{n} * {P} + {Q} <= {b})",
        "m.p{n} = 2",
        "m.p{n} = 0",
    ],
    "a variable as a limit": [
        "m.v{n} = pyo.Var(bounds=(0, 150)); m.v{n}.fix({b}); m.c{n} = pyo.Constraint(expr={P} <= m.v{n})",
        "m.v{n}.fix({a})",
        "m.v{n}.unfix()",
    ],
    "a variable as the end of a range": [
        "m.v{n} = pyo.Var(); m.v{n}.fix({b}); m.c{n} = pyo.Constraint(expr=pyo.inequality(15, {P}, m.v{n}))",
        "m.v{n}.fix({a})",
        "m.v{n}.unfix()",
        "m.v{n}.fix({b})",
    ],
    "a named expression": [
        "m.e{n} = pyo.Expression(expr={P}); m.c{n} = pyo.Constraint(expr=m.e{n} <= {b})",
        "m.e{n}.set_value(2 * {P} + {Q})",
        "m.e{n}.set_value({Q})",
    ],
    "the objective's expression": [
        "goal(m).expr = goal(m).expr + int(goal(m).sense) * 5 * {P}",
        "goal(m).expr = {factor} * goal(m).expr",
        "goal(m).expr = int(goal(m).sense) * ({P} - {a}) ** 2",
    ],
    "the objective's sense": [
        "goal(m).expr = -goal(m).expr; goal(m).sense = pyo.maximize if goal(m).is_minimizing() else pyo.minimize",
        "goal(m).expr = {P} + 2 * {Q}; goal(m).sense = pyo.minimize",
        "goal(m).expr = {P} + 2 * {Q}; goal(m).sense = pyo.maximize",
    ],
    "only the objective's sense": [
        "goal(m).expr = {P} + 2 * {Q}",
        "goal(m).sense = pyo.maximize",
        "goal(m).sense = pyo.minimize",
    ],
    "another objective": [
        "goal(m).deactivate(); m.o{n} = pyo.Objective(expr=m.total['nox'])",
        "m.o{n}.deactivate(); m.objective.activate()",
    ],
    "scaling": [
        "factors(m)[{P}] = {factor}",
        "factors(m)[goal(m)] = {factor}; factors(m)[m.balance[1]] = 0.01",
        "m.del_component(m.scaling_factor)",
    ],
}


def goal(model):
    return next(model.component_data_objects(pyo.Objective, active=True))


def factors(model):
    if model.component("scaling_factor") is None:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    return model.scaling_factor


def draw_case(dice):
    periods = dice.pick(1, 2, 2, 3)
    units = [
        thermal(name, dice.pick(0, 0.01, 0.02), price, p_min=10, p_max=high, emissions={"nox": {"linear": nox}})
        for name, price, high, nox in (("A", 10, 200, 3), ("B", 12, 200, 2), ("C", 30, 400, 1))
    ]
    lake = {"name": "R", "v_initial": 50, "v_max": 200, "q_max": 20, "spill_max": 50, "inflow": 5, "power": {"q": 4}}
    return {
        "demand": dice.series(periods, 260.5, 300, 340.25),
        "hours": dice.series(periods, 0.5, 1, 2),
        "weights": {"cost": 1, "nox": dice.pick(0, 0.5)},
        "thermal": units,
        "reservoir": [lake | dice.pick({"end_value": 45}, {"v_final": 50}, {})],
    }


def draw_edits(dice, periods, first):
    """The lines of two stories, each in its own order, shuffled together. The seeds take each story in turn."""
    names, scripts = list(STORIES), []
    first = names[first % len(names)]
    # Two stories about the objective could make it concave together.
    second = dice.pick(
        *(name for name in names if name != first and not ("objective" in name and "objective" in first))
    )
    for n, name in enumerate([first, second]):
        t = dice.pick(*range(1, periods + 1))
        words = {"n": n, "P": f"m.power[{dice.pick('A', 'A', 'B')!r}, {t}]", "Q": f"m.discharge['R', {t}]"}
        words |= {"a": dice.pick(20, 40.5, 60), "b": dice.pick(75.5, 100, 120.25), "flow": dice.pick(2.5, 4, 7)}
        words |= {key: dice.series(periods, 250, 280.5, 333.3, 400) for key in ("demand", "other_demand")}
        words["factor"] = dice.pick(1e-3, 0.1, 10, 1e3)
        scripts.append([line.format(**words) for line in STORIES[name]])
    while scripts := [script for script in scripts if script]:
        yield dice.pick(*scripts).pop(0)


def edit(model, line):
    exec(line, {"m": model, "ht": ht, "pyo": pyo, "goal": goal, "factors": factors})


def outcome(model):
    """The status and the objective, or the kind of error and its message."""
    try:
        result = ht.solve(model)
    except ValueError as error:
        return type(error).__name__, None, str(error)
    return result.status, result.objective, result.message


@pytest.mark.parametrize("seed", corner_cases.seeds(len(STORIES)))
def test_an_edited_model_gives_what_a_fresh_one_gives(seed):
    dice = Dice(seed)
    case = draw_case(dice)
    model, lines, script = ht.build(case), [], ["m = ht.build(case)", "ht.solve(m)"]
    assert outcome(model)[0] == "optimal", shown(case)
    for line in draw_edits(dice, len(case["demand"]), seed):
        edit(model, line)
        lines.append(line)
        script.append(line)
        if dice.chance(0.15):
            continue
        script.append("ht.solve(m)")
        fresh = ht.build(case)
        for earlier in lines:
            edit(fresh, earlier)
        unknown = any(variable.fixed and variable.value is None for variable in fresh.component_data_objects(pyo.Var))
        again, once = outcome(model), outcome(fresh)
        told = "\n".join([f"edited: {again}", f"fresh: {once}", *script]) + shown(case)
        assert again[0] == once[0], told
        assert not unknown or once[1] is None, f"a variable is fixed with no value\n{told}"
        assert again[1] == (None if once[1] is None else pytest.approx(once[1], rel=3e-6, abs=1e-5)), told
