"""The oracle of commitment, reserves and networks against answers known without it, and what its generator draws."""

import math

import linear_oracle
import operator_cases
import operator_oracle
import pytest
from corner_cases import seeds, shown
from operator_oracle import Operation


def unit(name, price, **fields):
    return {"name": name, "cost": {"linear": price}, "p_max": 100} | fields


def beside_a_dear_unit(demand, hours, rules, **fields):
    thermal = [unit("A", 10, p_min=20, commitment=rules, **fields), unit("B", 50)]
    return {"demand": demand, "hours": hours, "thermal": thermal}


def triangle(**direct):
    """Two thirds of what A sends to the load take the direct line."""
    lines = [{"name": ends, "source": ends[0], "target": ends[1], "reactance": 0.1} for ends in ("ac", "ab", "bc")]
    return {
        "hours": [1],
        "bus": [{"name": "a"}, {"name": "b"}, {"name": "c", "demand": 90}],
        "line": [lines[0] | direct, *lines[1:]],
        "thermal": [unit("A", 10, bus="a"), unit("B", 50, bus="c")],
    }


STARTS = [{"after": 1, "cost": 70}, {"after": 2.5, "cost": 30}]
BY_HAND = {
    "a start after exactly 2.5 hours": (
        beside_a_dear_unit([0, 50], [0.5, 1], {"initial_hours": -2, "startup": STARTS}),
        30 + 500,
    ),
    "a minimum time that reaches a period with no demand": (
        beside_a_dear_unit([50, 0], [1, 1], {"initial_hours": -1, "min_up": 1.1}),
        50 * 50,
    ),
    "limits in place of the ramp": (
        beside_a_dear_unit(
            [90, 90, 0], [1] * 3, {"initial_hours": -1, "startup_limit": 40, "shutdown_limit": 42}, ramp_up=5
        ),
        10 * 82 + 50 * 98,
    ),
    "a reserve within the ramp": (
        beside_a_dear_unit([90], [2], {"initial_hours": 1}, ramp_up=10, p_initial=50)
        | {"reserve": [{"name": "R", "requirement": 15, "units": ["A"]}]},
        2 * (10 * 55 + 50 * 35),
    ),
    "a limit in a loop": (triangle(limit=40), 50 * 90 - 40 * 60),
    "a shift relieves it": (triangle(limit=40, shift=math.degrees(0.03)), 50 * 90 - 40 * 75),
    "a line that is out has no limits": (triangle(limit=40, angle_max=-5, outage=True), 10 * 90),
    "a reserve within the turbines": (
        {
            "demand": [50],
            "hours": [1],
            "thermal": [unit("A", 10)],
            "reservoir": [{"name": "L", "v_initial": 99, "q_max": 20, "power": {"q": 2}}],
            "reserve": [{"name": "R", "requirement": 15, "units": ["L"]}],
        },
        10 * 25,
    ),
    "an angle limit": (triangle(angle_max=math.degrees(0.02)), 50 * 90 - 40 * 30),
}


@pytest.mark.parametrize("solver", [operator_oracle.optimum, operator_oracle.by_enumeration])
@pytest.mark.parametrize("name", BY_HAND)
def test_optima_worked_by_hand(name, solver):
    case, optimum = BY_HAND[name]
    assert solver(case).witness.objective == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize("seed", seeds(16))
def test_the_plain_program_finds_the_best_of_all_commitments(seed):
    case, _ = operator_cases.drawn(seed, grid=False)
    count = math.prod(map(len, operator_oracle.commitments(case).values()))
    if count > 32 or not linear_oracle.is_linear(Operation(case).case):
        pytest.skip("it is curved, or has too many commitments")
    plain, listed = operator_oracle.optimum(case), operator_oracle.by_enumeration(case)
    assert bool(plain) == bool(listed), shown(case)
    if plain:
        assert plain.witness.objective == pytest.approx(listed.witness.objective, abs=plain.witness.doubt), shown(case)


def keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from (f"{path}{key}", *keys(item, f"{path}{key}."))
    elif isinstance(value, list):
        yield from (key for item in value for key in keys(item, path))


def test_every_key_is_drawn():
    drawn = {key for grid in (False, True) for n in range(80) for key in keys(operator_cases.drawn(n, grid)[0])}
    rules = ("min_up", "min_down", "startup", "shutdown_cost", "startup_limit", "shutdown_limit")
    wanted = {f"{kind}.commitment.{key}" for kind in ("thermal", "reservoir") for key in rules}
    wanted |= {f"thermal.{key}" for key in ("must_run", "outage", "p_initial", "valve", "prohibited_power")}
    wanted |= {f"line.{key}" for key in ("limit", "reverse_limit", "reactance", "shift", "angle_min", "angle_max")}
    wanted |= {
        "line.outage",
        "reserve.units",
        "base_mva",
        "losses",
        "weights",
        "deficit_cost",
        "storage.bus",
        "pump.bus",
    }
    assert not wanted - drawn
