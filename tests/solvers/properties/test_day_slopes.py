"""Prices, water values and cap prices against one-sided differences. `corner_cases` has the long mode.

The slope of the optimum is `free`. With every entry of the schedule held in its piece, or on its kink, it is `held`,
which is no less. A figure must be `free`, unless the result says that discrete choices were fixed: then it lies between
the two, which are the same where a small change alters no choice. For a curved case both come from local descents.
"""

import copy
import functools
import itertools
import math

import day_oracle
import linear_oracle
import numpy as np
import pytest
from corner_cases import Dice, seeds, shown
from day_runs import Runs, call, runs
from support import thermal

import hydrothermal as ht

STEP = 0.02  # in MW, in units of flow, or in those of a cap


def nudged(day, figure, step):
    """The case with a little more, and how much more, negative where the figure is the objective's fall."""
    (table, name, t), case = figure, copy.deepcopy(day.case)
    if table == "cap_price":
        case["caps"][name] += step
        return case, -step
    more = step * (np.arange(day.periods) == t)
    if table == "price":
        case["demand"] = (day.demand + more).tolist()
        return case, step * day.hours[t]
    for unit in case.get("hydro", []):
        unit["water"] += (unit["name"] == name) * step * day.hours[t] * day.k
    for unit in case.get("reservoir", []):
        unit["inflow"] = (day.series(unit, "inflow", 0) + (unit["name"] == name) * more).tolist()
    return case, -step * day.hours[t]


def figures(day):
    yield from (("price", None, t) for t in range(day.periods))
    yield from (("water_value", plant["name"], t) for plant in day.hydro + day.lakes for t in range(day.periods))
    yield from (("cap_price", name, None) for name in day.case.get("caps", ()))


def reported(day, document, figure):
    """Water is valued per flow-hour. An absent figure is NaN."""
    table, *keys = figure
    value = document.get(table)
    for key in keys:
        value = value if key is None or value is None else value[key]
    return math.nan if value is None else value * (day.k if table == "water_value" else 1)


class Slopes:
    def __init__(self, run, x):
        self.run, self.day, self.x = run, run.day, x
        self.touching = day_oracle.Search(self.day).touching(x)
        self.base = functools.cache(lambda held: self.optimum(run.case, held))
        self.slope = functools.cache(self._slope)

    def held_limits(self, state):
        """Where all the pieces that touch the schedule overlap. A plant at the edge of clipping is held there."""
        day, low, high = state.system, np.full(self.x.shape, -np.inf), np.full(self.x.shape, np.inf)
        for (at, pieces), touching in zip(state.pieces.items(), self.touching):
            if len(pieces) > 1:
                own = [pieces[n] for n in touching]
                low[at], high[at] = max(piece[0] for piece in own), min(piece[1] for piece in own)
        for i, kinks in day.kinks.items():  # also where a limit leaves only one side of the kink
            for kink in kinks:
                on_it = np.abs(self.x[i] - kink) < 1e-4
                low[i, on_it] = high[i, on_it] = kink
        for lake in day.lakes:
            if "negative_power" in lake:
                rows = [day.row[lake["name"]], day.q_row[lake["name"]]]
                low[rows], high[rows] = (
                    np.where(self.x[rows[0]] < 1e-4, self.x[rows], side[rows]) for side in (low, high)
                )
        for pump in day.pumps:
            if "reversible" in pump:
                i = day.q_row[pump["reversible"]]
                high[i] = np.where(self.x[i] < 1e-4, 0, high[i])
        return low, high

    def optimum(self, case, held, hints=()):
        state = day_oracle.Search(day_oracle.Day(case))
        low, high = self.held_limits(state) if held else np.multiply.outer([-np.inf, np.inf], np.ones(self.x.shape))
        if self.run.linear:
            return linear_oracle.optimum(case, (low, high))
        for at, pieces in state.pieces.items():
            pieces[:] = [(max(a, low[at]), min(b, high[at]), *rest) for a, b, *rest in pieces]
        with np.errstate(all="ignore"):
            for choice in itertools.islice(itertools.product(*self.touching), 1 if held else None):
                for start in (self.x, *hints):
                    state.descend(choice, start)
        return state.best

    def is_clear(self):
        """Whether the oracle's optimum costs what the schedule does, and has few enough pieces around it to try."""
        if not self.run.linear and math.prod(map(len, self.touching)) > 8:
            return False
        gross = sum(map(abs, self.day.parts(self.x)))
        near = functools.partial(math.isclose, self.day.objective(self.x), abs_tol=1e-3 + 1e-9 * gross)
        return all(self.base(held) and near(self.base(held).objective) for held in (False, True))

    def _slope(self, figure, held, second_look):
        """The objective's change per unit, and its error. It is infinite with no schedule, and None if unclear."""
        steps, hints = STEP / np.array([1, 2] if self.run.linear else [1, 2, 4]) / (16 if second_look else 1), []
        if second_look and not self.run.linear:
            result = call(ht.solve, nudged(self.day, figure, STEP)[0])
            hints = [self.day.schedule_of(result)] if result.feasible else []
        cases, amounts = zip(*(nudged(self.day, figure, step) for step in steps))
        found = [self.optimum(case, held, hints) for case in cases]
        if not all(found):
            # There may be room for a little more, but less than a step.
            room = any(found) or (hints and not held) or self.optimum(nudged(self.day, figure, 1e-5)[0], held)
            return None if room else (math.inf, 0)
        slopes = np.array([one.objective - self.base(held).objective for one in found]) / np.abs(amounts)
        coarse, fine = slopes if self.run.linear else 2 * slopes[1:] - slopes[:-1]
        gross = sum(map(abs, self.day.parts(self.x))) + sum(abs(cut.get("constant", 0)) for cut in self.day.cuts)
        error = 2e-4 * abs(fine) + 2e-3 + 4e-15 * gross / abs(amounts[-1])
        return (fine, error) if abs(coarse - fine) <= error / 4 else None

    def refutes(self, value, figure, fixed):
        """The least and the most that the figure may be, if at two sizes of step it clearly lies outside them."""
        sign, looks = 1 if figure[0] == "price" else -1, []
        rise = math.inf if math.isnan(value) else sign * value
        for second_look in (False, True):
            if not (free := self.slope(figure, False, second_look)) or math.isclose(rise, free[0], abs_tol=free[1]):
                return None
            held = self.slope(figure, True, second_look) if fixed else free
            if not held or free[0] - free[1] <= rise <= held[0] + held[1]:
                return None
            looks.append([sign * free[0], sign * held[0]])
        return sorted(looks[1]) if np.allclose(*looks, rtol=0, atol=free[1]) else None


def faults_of_the_slopes(run, chosen):
    known = []
    for method, result in run.results.items():
        if result.status not in ("optimal", "local"):
            continue
        x, document = run.day.schedule_of(result), result.to_dict()
        slopes = next((other for other in known if np.abs(other.x - x).max() < 1e-5), None)
        if slopes is None:
            known.append(slopes := Slopes(run, x))
        note = result.details.get("prices")
        for figure in chosen if slopes.is_clear() else ():
            value = reported(run.day, document, figure)
            if allowed := slopes.refutes(value, figure, fixed=bool(note)):
                yield f"{method} ({note}): {figure} is {value:.8g}, not within {allowed[0]:.8g} and {allowed[1]:.8g}"
                break


@pytest.mark.parametrize("seed", seeds(10, telling=[181]))
def test_prices_water_values_and_cap_prices_are_one_sided_slopes(seed):
    run, dice = runs(seed), Dice(-seed - 10**9)
    if not run.result("auto").feasible:
        pytest.skip("there is no schedule")
    # Every cap, and a few of the rest.
    chosen = sorted(figures(run.day), key=lambda figure: dice.random() - (figure[0] == "cap_price"))
    faults = list(faults_of_the_slopes(run, chosen[: 6 if run.linear else 3]))
    assert not faults, "\n".join(faults) + shown(run.case)


@pytest.mark.parametrize("square", [0, 1e-9], ids=["exact", "search"])
@pytest.mark.parametrize(
    ("figure", "fixed", "allowed"),
    [
        (("price", None, 0), False, [30, 30]),
        (("price", None, 0), True, [30, 50]),
        (("water_value", "R", 0), False, [100, 100]),
        (("cap_price", "nox", None), False, [5, 5]),
    ],
)
def test_the_differences_find_slopes_worked_by_hand(figure, fixed, allowed, square):
    """A is at its cap, B at the kink between 20 and 30, and C idle."""
    case = {
        "demand": [100],
        "hours": 2,
        "thermal": [
            thermal("A", square, 10, emissions={"nox": {"linear": 2}}),
            {"name": "B", "cost_points": [[0, 0], [50, 1000], [100, 2500]]},
            thermal("C", 0, 50),
        ],
        "reservoir": [{"name": "R", "v_initial": 0, "power": {"q": 5}}],
        "caps": {"nox": 200},
    }
    slopes = Slopes(Runs(case), day_oracle.search(case).schedule)
    assert slopes.is_clear()
    assert slopes.refutes(allowed[1], figure, fixed) is None
    assert slopes.refutes(70, figure, fixed) == pytest.approx(allowed, rel=1e-4)
