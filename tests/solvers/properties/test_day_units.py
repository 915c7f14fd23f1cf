"""An operator's day in other units is the same day. `corner_cases` has the long mode."""

import day_cases
import numpy as np
import pytest
from corner_cases import Dice, seeds, shown
from day_oracle import Day
from day_runs import call, runs, timed_out
from other_units import in_other_units

import hydrothermal as ht


def factors_of_the_rows(day, power, volume):
    factors = np.full((day.shape[0], 1), float(volume))
    factors[[*day.row.values(), day.deficit_row]] = power
    return factors


@pytest.mark.parametrize("seed", seeds(10))
def test_other_units(seed):
    run, dice = runs(seed), Dice(-seed - 10**9)
    money, volume = (10.0 ** dice.pick(-3, -2, 0, 0, 2, 3, 6) for _ in range(2))
    power = 10.0 ** dice.pick(-3, -1, 1, 3, *([] if money == volume == 1 else [0, 0]))
    # The verifier forgives 1e-6 outright, so volumes that are small already must not shrink to that.
    volume = volume if volume * run.day.k >= 1e-3 else 1 / volume
    day, other = run.day, in_other_units(run.case, money, power, volume)
    first, second = run.result("auto"), call(ht.solve, other)
    if timed_out(first) or timed_out(second):
        pytest.skip("the clock decided the result")
    told = f"{money=}, {power=}, {volume=}\n{first.message}\n{second.message}{shown(run.case)}"
    assert second.status == first.status, told
    if not first.feasible:
        return
    x, y = day.schedule_of(first), Day(other).schedule_of(second) / factors_of_the_rows(day, power, volume)
    assert day.worst_miss(y, floor=1)[0] <= 3e-6, told
    # Each may be off by the gap, which has the sum of the weights as its floor.
    floor = max(sum(day.weights.values()), sum(Day(other).weights.values()) / money)
    room = 3e-6 * max(abs(first.objective), floor) + 1e-7 * sum(map(abs, day.parts(x)))
    assert second.objective / money == pytest.approx(first.objective, abs=room), told
    # With fixed choices, one schedule may have several slopes.
    if np.abs(x - y).max() > 1e-2 or first.details.get("prices") or second.details.get("prices"):
        return
    for table, factor, hair in (("price", money / power, 5e-3), ("water_value", money / volume, 5e-3 / day.k)):
        ours, theirs = (np.array(getattr(result, table), float) for result in (first, second))
        assert np.allclose(theirs / factor, ours, 1e-3, hair, equal_nan=True), f"{table}\n{ours}\n{theirs}\n{told}"
    for name in run.case.get("caps", ()):
        factor = money / {"cost": money, "loss": power}.get(name, 1)
        ours, theirs = (np.array((result.cap_price or {}).get(name), float) for result in (first, second))
        assert np.allclose(theirs / factor, ours, 1e-3, 5e-3, equal_nan=True), f"cap\n{ours}\n{theirs}\n{told}"


def test_the_changes_of_units_are_right_by_the_oracle():
    for case, x in map(day_cases.drawn, range(100)):
        day, other = Day(case), Day(in_other_units(case, 1e3, 10, 100))
        y = x * factors_of_the_rows(day, 10, 100)
        assert other.objective(y) == pytest.approx(1e3 * day.objective(x), rel=1e-9, abs=1e-2), shown(case)
        assert (other.worst_miss(y)[0] < 1e-8) == (day.worst_miss(x)[0] < 1e-8), shown(case)
