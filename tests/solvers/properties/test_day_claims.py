"""What a result claims about an operator's day, against the oracle. `corner_cases` has the long mode."""

import itertools
import json

import pytest
from claims import faults_against_the_exact_optimum, faults_of_the_claims, faults_of_the_schedule
from corner_cases import Dice, seeds, shown
from day_runs import call, runs, timed_out
from oracle import Witness

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")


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
    """The schedule of each is a witness against the others, with the doubt that the verifier's tolerance leaves."""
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
