"""What a result claims about an operator's day, against the oracle. `corner_cases` has the long mode."""

import itertools
import json

import numpy as np
import pytest
from claims import faults_of_the_claims
from corner_cases import Dice, seeds, shown
from day_runs import call, runs, timed_out
from oracle import Witness

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")


def faults_of_the_schedule(day, result):
    x = day.schedule_of(result)
    miss, where = day.worst_miss(x, floor=1)
    if not miss <= 3e-6:
        yield f"its schedule misses {where} by {miss:.1e}"
    terms, parts = day.terms(x), day.cost_parts(x)
    # A cut's constant may cancel the worth of the water, and takes digits with it.
    digits = 1e-12 * sum(abs(cut.get("constant", 0)) for cut in day.cuts) + 1e-8
    figures = [("the objective", result.objective, day.parts(x))]
    figures += [(f"the total of {name}", result.objectives[name], terms[name]) for name in terms]
    figures += [("the sum of the cost's parts", sum(result.cost_parts.values()), terms["cost"])]
    for name in sorted({*parts, *result.cost_parts}):
        figures.append((f"the cost of {name}", result.cost_parts.get(name, 0), [parts.get(name, 0)]))
    for what, reported, own in figures:
        if not abs(reported - sum(own)) <= 1e-9 * sum(map(abs, own)) + digits:
            yield f"{what} is {sum(own)}, not {reported}"
    for table, units, series, size in (("volume", day.lakes, day.volume, day.k), ("energy", day.stores, day.energy, 1)):
        for unit in units:
            if not np.allclose(getattr(result, table)[unit["name"]], series(unit, x), rtol=1e-9, atol=1e-8 * size):
                yield f"the {table} of {unit['name']} is {series(unit, x)}"
    document = result.to_dict()
    for key, cause in (("energy", "storage"), ("pumped", "pump"), ("deficit", "deficit_cost")):
        if (document.get(key) is not None) != (cause in day.case):
            yield f"{key} is {document.get(key)}"
    room = 1.01e-6 * max(abs(result.objective), sum(day.weights.values()))
    if result.status == "optimal" and (result.bound is None or not result.objective - result.bound <= room):
        yield f"its bound {result.bound} does not prove {result.objective}"


def faults_against_the_exact_optimum(day, method, result, best):
    if best is None:
        if result.feasible or (method != "ipopt" and result.status != "infeasible"):
            yield "there is no schedule"
        return
    room = 1e-5 * max(1, sum(map(abs, day.parts(best.schedule)))) + best.doubt
    if result.feasible and result.objective < best.objective - room:
        yield f"the objective {result.objective} lies below the optimum {best.objective}"
    if method != "ipopt" and result.status != "optimal":
        yield f"a linear case is left without proof ({result.message})"


@pytest.mark.parametrize("seed", seeds(10, telling=[115, 125]))
def test_no_claim_is_false(seed):
    run, faults = runs(seed), []
    for method, result in run.results.items():
        own = list(faults_of_the_schedule(run.day, result)) if result.feasible else []
        if run.witness and not (timed_out(result) and result.status in ("feasible", "local", "unsolved")):
            own += faults_of_the_claims(run.day, method, result, run.witness)
        if run.linear and not timed_out(result):
            own += faults_against_the_exact_optimum(run.day, method, result, run.witness)
        faults += [f"{method} says {result.status}: {fault}" for fault in own]
    assert not faults, "\n".join(faults) + shown(run.case)


@pytest.mark.parametrize("seed", seeds(10))
def test_the_methods_agree(seed):
    """The schedule of each is a witness against the others, with the doubt that the referee's tolerance leaves."""
    run, faults = runs(seed), []
    for (method, result), (other, rival) in itertools.permutations(run.results.items(), 2):
        if rival.feasible and not timed_out(result):
            x = run.day.schedule_of(rival)
            witness = Witness(rival.objective, x, 1e-5 * max(1, sum(map(abs, run.day.parts(x)))))
            own = faults_of_the_claims(run.day, method, result, witness)
            faults += [f"{method} says {result.status}, against {other}: {fault}" for fault in own]
    assert not faults, "\n".join(faults) + shown(run.case)


@pytest.mark.parametrize("seed", seeds(10, telling=[227, 393]))
def test_advice_mends(seed):
    run = runs(seed)
    if (result := run.result("auto")).status != "infeasible":
        pytest.skip("there is nothing to mend")
    try:
        mended = ht.mend(result).to_dict()
    except ht.HydrothermalError as error:
        pytest.fail(f"it cannot be mended ({result.message}): {error}{shown(run.case)}")
    again = call(ht.solve, mended)
    assert again.feasible, f"once mended ({result.message}) it is {again.status} ({again.message}){shown(run.case)}"


@pytest.mark.parametrize("seed", seeds(10))
def test_a_result_is_read_back_and_passes_the_check(seed):
    run = runs(seed)
    for method, result in run.results.items():
        document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        again = ht.load_result(document).to_dict()
        for key in ("status", "case", "power", "pumped", "price", "water_value", "cap_price", "bound", "violations"):
            assert again.get(key) == document.get(key), f"{key}, by {method}{shown(run.case)}"
        for key in ("objective", "cost_parts", "deficit"):
            assert again.get(key) == pytest.approx(document.get(key), abs=1e-6), f"{key}, by {method}{shown(run.case)}"
    if (result := run.result("auto")).feasible:
        checked = call(ht.check, run.case, result)
        assert checked.feasible, f"{checked.violations}{shown(run.case)}"
        assert checked.objective == pytest.approx(result.objective, rel=1e-9, abs=1e-6), shown(run.case)


@pytest.mark.parametrize("seed", seeds(10))
def test_a_rolling_horizon_gives_a_schedule(seed):
    run, dice = runs(seed), Dice(-seed - 10**9)
    if run.day.periods == 1 or not (whole := run.result("auto")).feasible:
        pytest.skip("there is nothing to roll")
    window, look_ahead = dice.pick(1, 1, run.day.periods - 1), dice.pick(0, 0, 1)
    result = call(ht.solve_rolling, run.case, window, look_ahead)
    told = f"window={window}, look_ahead={look_ahead}: {result.message}{shown(run.case)}"
    if timed_out(result) and not result.feasible:
        pytest.skip("the clock decided the result")
    assert result.feasible, told
    assert not list(faults_of_the_schedule(run.day, result)), told
    if whole.bound is not None:
        gross = sum(map(abs, run.day.parts(run.day.schedule_of(result))))
        assert result.objective >= whole.bound - 1e-5 * max(gross, 1), told
