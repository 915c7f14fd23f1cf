"""Bus prices and reserve prices against one-sided differences. `corner_cases` has the long mode.

The commitment is held as the result has it. A quadratic cost becomes its tangent at the result, which has the same
multipliers. Where other choices are discrete too, fixing them may raise a price, and so only a lower one is refuted.
"""

import copy
import math

import linear_oracle
import numpy as np
import operator_oracle
import pytest
from corner_cases import Dice, shown
from operator_runs import each_seed, runs

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")

FIELDS = {"bus_price": ("bus", "demand"), "reserve_price": ("reserve", "requirement")}


def figures(day):
    for t in range(day.periods):
        yield from ((table, part["name"], t) for table, (kind, _) in FIELDS.items() for part in day.case.get(kind, []))
        yield from [] if day.buses else [("price", None, t)]


def nudged(case, figure, step):
    (table, name, t), case = figure, copy.deepcopy(case)
    kind, key = FIELDS.get(table, (None, "demand"))
    part = next(part for part in case[kind] if part["name"] == name) if kind else case
    part[key] = part.get(key, 0) + step * (np.arange(len(case["hours"])) == t)
    return case


def slope(case, on, near, figure, base):
    """Infinite where no more can be had, and None where two sizes of step disagree."""
    steps = np.array([0.02, 0.002])
    found = [operator_oracle.minimum(nudged(case, figure, step), on, near) for step in steps]
    if not all(found):
        return None if any(found) or operator_oracle.minimum(nudged(case, figure, 1e-5), on, near) else math.inf
    coarse, fine = (np.array([one[0] for one in found]) - base) / steps / case["hours"][figure[2]]
    return fine if math.isclose(coarse, fine, rel_tol=1e-4, abs_tol=2e-3) else None


def has_tangents(day):
    """Whether convex quadratic costs are all that is curved, and are in no constraint."""
    case = copy.deepcopy(day.case)
    squares = [unit.get("cost", {}).pop("quadratic", 0) for unit in case["thermal"]]
    return linear_oracle.is_linear(case) and min(squares) >= 0 and "cost" not in case.get("caps", ())


def has_choices(day):
    keys = {"prohibited_power", "prohibited_discharge", "negative_power", "power_points", "reversible", "charge_max"}
    tables = [np.array(unit["cost_points"]).T for unit in day.thermal if "cost_points" in unit]
    bent = any((np.diff(np.diff(ys) / np.diff(xs)) < -1e-9).any() for xs, ys in tables)
    return bent or any(keys & set(unit) for unit in day.units)


@each_seed(6)
def test_prices_are_one_sided_slopes(kind, seed):
    run, dice, faults, known = runs(kind, seed), Dice(-seed - 10**9), [], {}
    if not (run.result.feasible and (run.linear or (run.day.thermal and has_tangents(run.day)))):
        pytest.skip("the oracle has no slopes for it")
    chosen = sorted(figures(run.day), key=lambda figure: dice.random() - 0.3 * (figure[0] == "reserve_price"))[:5]
    for route, result in run.results.items():
        if result.status != "optimal" or (has_choices(run.day) and not run.linear):
            continue
        document, x = result.to_dict(), run.day.schedule_of(result)
        on = document.get("on")
        assert not on or "fixed" in result.details["prices"], shown(run.case)
        if str(on) not in known:
            base = operator_oracle.minimum(run.case, on, x)[0]
            known[str(on)] = [slope(run.case, on, x, figure, base) for figure in chosen]
        for (table, name, t), own in zip(chosen, known[str(on)]):
            series = document.get(table) if name is None else (document.get(table) or {}).get(name)
            value = math.inf if series is None or series[t] is None else series[t]
            if own is None or math.isclose(value, own, rel_tol=1e-3, abs_tol=5e-3 if run.linear else 0.05):
                continue
            if value < own or not has_choices(run.day):
                faults.append(f"{route}: {table} of {name} in period {t + 1} is {value:.8g}, not {own:.8g}")
    assert not faults, "\n".join(faults) + shown(run.case)
