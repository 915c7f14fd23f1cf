"""The `turbines` method on seeded rivers, against enumeration on a formula that shares no code with the package.

`corner_cases` has the long mode.
"""

import copy

import numpy as np
import pytest
from corner_cases import Dice, seeds, shown
from turbine_cases import River
from turbine_oracle import Run, enumerated

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")

GAP = 0.01


def worth(river):
    return 30 * river.power_size * river.hours.sum()


def solved(river, case=None, gap=GAP):
    """The result, and its schedule on the test's own formula, which must accept it at the same cost."""
    result = ht.solve(case := case or river.case, gap=gap)
    assert result.feasible and result.bound is not None, f"{result.status}: {result.message}{shown(case)}"
    tables = (result.turbine_discharge, result.spill, result.pumped if "pump" in case else {})
    flows = ({name: table[name].to_numpy() for name in table} for table in tables)
    run = Run(case, *flows, on={name: result.on[name].to_numpy() > 0.5 for name in result.on})
    assert [name for name, miss in run.misses() if miss.max() > 1e-5] == [], shown(case)
    assert result.objective == pytest.approx(run.cost(), abs=1e-5 * worth(river)), shown(case)
    return result, run


def assert_bound_holds(river, result, witness):
    assert result.bound <= witness.cost() + 1e-6 * max(worth(river), abs(witness.cost())), shown(river.case)


@pytest.mark.parametrize("seed", seeds(4, telling=(17, 31, 42)))
def test_the_optimum_by_enumeration_lies_between_the_bound_and_the_cost(seed):
    """The schedule is feasible on the same formula, so the optimum is no higher than its cost.

    A grid can miss the optimum by much where limits are narrow, so a second one is laid through the schedule.
    """
    river = River(seed, small=True)
    result, run = solved(river)
    best = min(filter(None, map(enumerated, (river.run, run))), key=Run.cost)
    assert_bound_holds(river, result, best)
    assert result.objective <= best.cost() + GAP * max(worth(river), abs(best.cost())), shown(river.case)


def with_far_limits(river, far):
    """Turbines' and reservoirs' limits that are raised keep the planted schedule feasible."""
    case, dice = copy.deepcopy(river.case), Dice(len(str(river.case)))
    for turbine in case["turbine"]:
        turbine |= {"p_max": far} if dice.chance(0.6) else {}
        turbine |= {"q_max": far} if "efficiency_curves" in turbine and dice.chance(0.6) else {}
    for lake in case["reservoir"]:
        lake |= {key: far for key in ("q_max", "p_max") if dice.chance(0.4)}
        lake |= {"spill_max": far} if "tailwater_polynomial" not in lake and dice.chance(0.6) else {}
        lake |= {"v_max": far} if len(lake.get("level_polynomial", ())) == 2 and dice.chance(0.6) else {}
    return case


@pytest.mark.parametrize("seed", seeds(2))
def test_far_limits_give_what_no_limits_give(seed):
    river = River(seed, small=True)
    results = [solved(river, with_far_limits(river, far))[0] for far in (Dice(seed).pick(1e9, 1e20), np.inf)]
    for result, other in (results, results[::-1]):
        assert_bound_holds(river, result, river.run)
        assert result.bound <= other.objective + 1e-6 * max(worth(river), abs(other.objective))
        assert result.objective <= other.objective + 2 * GAP * max(worth(river), abs(other.objective))


def river_with_reserves(seed):
    return next(river for river in map(River, range(100 * seed + 100, 100 * seed + 200)) if river.reserve)


@pytest.mark.parametrize("seed", seeds(3, telling=(36,)))
def test_a_reserve_is_held_only_where_the_turbines_can_deliver_it(seed):
    river = river_with_reserves(seed)
    result, run = solved(river, gap=0.5)
    assert_bound_holds(river, result, river.run)
    for product in river.case["reserve"]:
        room = {name: run.headroom(name, product["direction"]) for name in run.turbines}
        room |= {name: run.total(room, name) for name in run.lakes}
        held = result.to_dict()["reserve"][product["name"]]
        assert (np.sum(list(held.values()), axis=0) >= np.array(product["requirement"]) - 1e-5 * river.power_size).all()
        for name, amounts in held.items():
            assert (amounts <= room[name] + 1e-5 * river.power_size).all(), f"{name}{shown(river.case)}"


@pytest.mark.parametrize("seed", seeds(0, telling=(1, 3)))
def test_two_days_joined_by_next_case_are_one_schedule_of_both(seed):
    """The limits that fit only the first day are dropped, so that the second has a schedule too."""
    river = River(seed, small=True)
    case, both = copy.deepcopy(river.case), copy.deepcopy(river.case)
    for one in (case, both):
        one.pop("thermal", None)
        one["market"] = [{"name": "Other", "price": 35}]
        for lake in one["reservoir"]:
            lake |= {"v_min": 0, "v_max": river.tops[lake["name"]], "spill_max": "inf", "spill_raises_tailwater": False}
            lake.pop("outflow_min", None)
        for turbine in one["turbine"]:
            turbine.pop("must_run", None)
    for part in (both, *both["reservoir"], *both["turbine"]):
        part |= {key: 2 * part[key] for key in ("hours", "demand", "inflow", "outage") if key in part}
    first = ht.solve(case, gap=0.5)
    days = first, ht.solve(ht.next_case(first), gap=0.5)

    def joined(quantity):
        tables = [getattr(day, quantity) for day in days]
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    on = {name: values > 0.5 for name, values in joined("on").items()}
    run = Run(both, joined("turbine_discharge"), joined("spill"), on=on)
    assert run.is_feasible(1e-5), shown(case)
    for name, output in joined("turbine_power").items():
        assert output == pytest.approx(run.output[name], abs=1e-5 * river.power_size), shown(case)
    carried = sum(lake["end_value"] * first.volume[lake["name"]].iloc[-1] for lake in case["reservoir"])
    assert sum(day.objective for day in days) + carried == pytest.approx(run.cost(), abs=1e-5 * worth(river))
