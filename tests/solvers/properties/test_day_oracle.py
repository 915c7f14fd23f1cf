"""The oracle of an operator's day against answers known without it, and what its generator draws."""

import json
import os

import day_cases
import day_oracle
import linear_oracle
import numpy as np
import oracle
import pytest
from corner_cases import shown
from day_oracle import Day
from support import thermal

import hydrothermal as ht


def linear(name, price, **fields):
    return thermal(name, 0, price, **fields)


def lake(name, volume, **fields):
    return {"name": name, "v_initial": volume, "q_max": 10} | (fields if "power_points" in fields else STEADY | fields)


def selling(*prices):
    return {"demand": [0] * len(prices), "market": [{"name": "M", "price": list(prices)}]}


STEADY = {"power": {"q": 2}}
STORE = {"name": "S", "charge_max": 10, "discharge_max": 10, "charge_efficiency": 0.5, "discharge_efficiency": 0.8}
PUMP = {"name": "P", "source": "B", "target": "A", "q_max": 10, "consumption": 3}
PAIR = [lake("A", 0, v_max=4, downstream="B"), lake("B", 10, q_max=0)]
BY_HAND = {
    "a store does not burn power at a negative price": (
        selling(-10, 30) | {"storage": [STORE | {"e_max": 2}]},
        -10 * 4 - 30 * 1.6,
    ),
    "a pump and its turbines run together": (selling(-10) | {"reservoir": PAIR, "pump": [PUMP]}, -10 * (30 - 2 * 6)),
    "unless they are one machine": (
        selling(-10) | {"reservoir": PAIR, "pump": [PUMP | {"reversible": "A"}]},
        -10 * 3 * 4,
    ),
    "a power table that is not concave": (
        selling(10, 11) | {"reservoir": [lake("A", 12, power_points=[[0, 0], [5, 5], [10, 40]])]},
        -10 * 2 - 11 * 40,
    ),
    "a cost table that is not convex, at two fuel prices": (
        {
            "demand": [100, 100],
            "thermal": [
                {"name": "A", "cost_points": [[10, 300], [50, 1500], [100, 1600]], "cost_factor": [1, 2]},
                linear("B", 20),
            ],
        },
        1600 + (600 + 20 * 90),
    ),
    "no ramp and no running cost across an outage": (
        {
            "demand": [100] * 3,
            "deficit_cost": 50,
            "thermal": [
                thermal("A", cost={"linear": 10, "constant": 7}, ramp_up=20, ramp_down=5, p_initial=0)
                | {"outage": [False, True, False]}
            ],
        },
        (207 + 50 * 80) + 50 * 100 + 1007,
    ),
    "a deficit is not sold": (selling(100) | {"demand": [10], "deficit_cost": 40}, 400),
    "water is kept from where two cuts cross": (
        selling(10)
        | {
            "reservoir": [lake("A", 10)],
            "future_cost": [{"constant": 300, "slopes": {"A": -50}}, {"constant": 120, "slopes": {"A": -5}}],
        },
        100 - 10 * 2 * 6,
    ),
    "spill takes its own way": (
        selling(10)
        | {
            "reservoir": [
                lake("A", 8, q_max=0, spill_max="inf", outflow_max=6, spill_to="B", spill_delay=0.5, past_spill=2),
                lake("B", 0),
            ]
        },
        -10 * 2 * (3 + 1),
    ),
    "a cap and a group": (
        {
            "demand": [100],
            "thermal": [linear("A", 10, emissions={"nox": {"linear": 2}}), linear("B", 20), linear("C", 30)],
            "renewable": [{"name": "N", "p_max": 15}],
            "caps": {"nox": 60},
            "group": [{"name": "G", "units": ["A", "B", "N"], "p_max": 90}],
        },
        10 * 30 + 20 * 45 + 30 * 10,
    ),
}


@pytest.mark.parametrize("solver", [linear_oracle.optimum, day_oracle.search], ids=["exact", "search"])
@pytest.mark.parametrize("name", BY_HAND)
def test_optima_worked_by_hand(name, solver):
    case, optimum = BY_HAND[name]
    assert solver(case).objective == pytest.approx(optimum, rel=1e-8)


@pytest.mark.skipif("HYDROTHERMAL_CASES" not in os.environ, reason="slow, so only in the long mode")
def test_the_reference_optimum_of_valley():
    assert linear_oracle.optimum(ht.load("valley").to_dict()).objective == pytest.approx(574_833.4101, abs=1e-3)


def test_the_exact_optimum_is_no_worse_than_the_schedule_that_a_case_was_built_around():
    drawn = [(case, x) for case, x in map(day_cases.drawn, range(60)) if linear_oracle.is_linear(case)]
    met = [(case, x) for case, x in drawn if Day(case).worst_miss(x)[0] <= oracle.EXACT]
    assert 20 < len(met) < len(drawn)
    for case, x in met:
        best = linear_oracle.optimum(case)
        assert best and best.objective <= Day(case).objective(x) + best.doubt, shown(case)


def features(case):
    yield from case
    for kind in day_oracle.KINDS:
        for unit in case.get(kind, []):
            yield from (f"{kind}.{key}" for key in unit)
            yield from (f"{key}[]" for key, value in unit.items() if np.ndim(value) == 1)
    yield from (f"caps.{name}" for name in case.get("caps", ()))


def test_every_key_is_drawn():
    cases = [day_cases.drawn(seed)[0] for seed in range(300)]
    assert all(json.loads(json.dumps(case)) == case for case in cases)
    wanted = {f"{kind}.outage" for kind in day_oracle.KINDS}
    wanted |= {f"{key}[]" for key in ("p_min", "p_max", "v_min", "v_max", "q_min", "q_max", "spill_max", "e_max")}
    wanted |= {f"{kind}.{key}" for kind in day_oracle.KINDS[:3] for key in ("ramp_up", "ramp_down", "p_initial")}
    wanted |= {f"thermal.{key}" for key in ("cost_points", "cost_factor", "valve", "prohibited_power")}
    wanted |= {f"reservoir.{key}" for key in ("power_points", "outflow_min", "outflow_max", "negative_power")}
    wanted |= {f"reservoir.{key}" for key in ("spill_to", "spill_delay", "past_spill", "prohibited_discharge")}
    wanted |= {"pump.reversible", "storage.e_final", "deficit_cost", "future_cost", "group", "losses", "weights"}
    wanted |= {"caps.nox", "caps.cost", "caps.loss"}
    assert not wanted - {feature for case in cases for feature in features(case)}
