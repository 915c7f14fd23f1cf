"""Two days joined by `next_case` have exactly the schedules of the one horizon that they make up.

A seeded case is cut in two. The cases are linear, which keeps them quick: no curve has a part in the state.
HYDROTHERMAL_CASES=3000 is the long mode.
"""

import copy

import day_cases
import linear_oracle
import numpy as np
import operator_cases
import pandas as pd
import pytest
from corner_cases import Dice, seeds, shown
from operator_oracle import Operation, committed

import hydrothermal as ht
from hydrothermal.data.schema.raw import each_series
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.methods import highs

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")


def solve(case):
    """By HiGHS alone, without the diagnosis that an infeasible case would get."""
    system = System(ht.Case(**case))
    return ht.Result(system, highs.solve(system, Control(gap=1e-2)), "highs")


def without_end_conditions(case):
    """They hold for each day by itself, and so say nothing of the two days together."""
    for unit in case.get("reservoir", []) + case.get("storage", []):
        for key in ("v_final", "water", "end_value", "e_final"):
            unit.pop(key, None)
    return {key: value for key, value in case.items() if key not in ("caps", "future_cost")}


def hold_reserve_near_the_shutdown_limits(dice, case, cut):
    """Require a reserve of single units just before the cut, which the generators seldom do."""
    for unit in committed(case):
        if "shutdown_limit" in unit["commitment"] and dice.chance(0.5):
            requirement = [dice.pick(5, 10, 30) * (t == cut - 1) for t in range(len(case["hours"]))]
            product = {"name": f"Of{unit['name']}", "requirement": requirement, "units": [unit["name"]]}
            case.setdefault("reserve", []).append(product)


def drawn(seed):
    """A case that has a schedule, that schedule, and the number of periods of its first day."""
    dice = Dice(seed + 5 * 10**6)
    kind = dice.pick("day", "commitment", "commitment", "network")
    while True:
        number = int(dice.random() * 10**9)
        case, _ = day_cases.drawn(number) if kind == "day" else operator_cases.drawn(number, kind == "network")
        if len(case["hours"]) == 1 or not linear_oracle.is_linear(Operation(case).case):
            continue
        case, cut = without_end_conditions(case), dice.pick(*range(1, len(case["hours"])))
        hold_reserve_near_the_shutdown_limits(dice, case, cut)
        for line in case.get("line", []):
            line |= {"outage": dice.series(len(case["hours"]), False, False, True)} if dice.chance(0.1) else {}
        try:
            whole = solve(case)
        except ht.MethodRefused:
            continue
        if whole.feasible:
            return case, whole, cut


def with_series(target, case, whole, periods):
    """`target` with the series of `case` in these periods, and the fixed-head water that `whole` uses in them."""
    target = copy.deepcopy(target)
    for (*place, key), holder in each_series(case):
        destination = target[place[0]][place[1]] if place else target
        destination[key] = holder[key][periods] if isinstance(holder[key], list) else holder[key]
    spans = whole.case.volume_per_flow_hour * np.array(case["hours"])
    for plant in target.get("hydro", []):
        plant |= {"water": max((whole.discharge[plant["name"]].to_numpy() * spans)[periods].sum(), 0), "spill": 0}
    return target | ({"demand": None, "periods": len(target["hours"])} if "bus" in case else {})


def verified(case, schedule):
    """The result of a given schedule. A bus has a deficit only on a day on which it has a demand."""
    case = ht.Case(**case)
    idle = [f"bus_deficit:{bus.name}" for bus in case.bus if max(case.series(bus.demand)) <= 0]
    columns = schedule.drop(columns=idle, errors="ignore").fillna(0).to_dict("list")
    return ht.solve(case, lambda _: columns)


@pytest.mark.parametrize("seed", seeds(8, [58]))
def test_two_days_are_one_horizon(seed):
    case, whole, cut = drawn(seed)
    told = f"cut after period {cut}{shown(case)}"
    first_day = with_series(case, case, whole, slice(cut))

    def second_day(first):
        assert first.feasible, f"{first}{told}"
        return with_series(ht.next_case(first).to_dict(), case, whole, slice(cut, None))

    def assert_same_cost(both, first, second):
        size = sum(abs(part) for day in (first, second) for part in day.cost_parts.values())
        assert both.objective == pytest.approx(first.objective + second.objective, abs=1e-6 * size + 1e-4), told

    # The next case forbids nothing that the one horizon allows.
    first = verified(first_day, whole.schedule[:cut])
    second = verified(second_day(first), whole.schedule[cut:])
    assert second.feasible, f"{second}{told}"
    assert_same_cost(whole, first, second)

    # It allows nothing that the one horizon forbids, after a first day that takes no heed of the second.
    myopic = solve(first_day)
    if (second := solve(second_day(myopic))).feasible:
        first = myopic
    else:
        second = solve(second_day(first))
        assert second.feasible, f"{second}{told}"
    both = verified(case, pd.concat([first.schedule, second.schedule]))
    assert both.feasible, f"{both}{told}"
    assert_same_cost(both, first, second)
    if not any("outage" in line for line in case.get("line", [])):  # which the oracle does not model
        oracle = Operation(case, both.to_dict().get("on"))
        assert oracle.worst_miss(oracle.schedule_of(both))[0] < 1e-5, told
