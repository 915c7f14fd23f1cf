"""Properties of the verifier and the Pyomo model on random cases."""

import numpy as np
import pyomo.environ as pyo
import pytest
import random_cases
from hypothesis import given
from hypothesis import strategies as st

import hydrothermal as ht
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System


def residual(constraint):
    body = pyo.value(constraint.body)
    if constraint.equality:
        return body - constraint.ub
    return max(
        0, *(sign * (body - side) for sign, side in ((1, constraint.ub), (-1, constraint.lb)) if side is not None)
    )


@given(random_cases.seeds)
def test_model_and_verifier_agree_at_random_points(seed):
    case, rng = ht.load(random_cases.mixed(seed)), np.random.default_rng(seed)
    system, model = System(case), ht.build(case)
    flows = (len(case.reservoir), case.periods)
    schedule = Schedule(
        rng.uniform(0, 200, system.p_min.shape), discharge=rng.uniform(0, 15, flows), spill=rng.uniform(0, 3, flows)
    )
    verification = system.verify(schedule)
    for variable, values in zip(
        (model.power, model.discharge, model.spill, model.volume),
        (*list(schedule.values())[:3], verification.derived["volume"]),
    ):
        for entry, value in zip(variable.values(), values.ravel()):
            entry.set_value(value, skip_validation=True)
    for name in case.objectives:
        assert pyo.value(model.total[name]) == pytest.approx(verification.total(name), rel=1e-10)
    assert pyo.value(model.objective) == pytest.approx(verification.objective, rel=1e-10)
    assert max(abs(residual(row)) for row in model.water_balance.values()) < 1e-9
    planes = {}
    for (name, _, t), row in model.power_plane.items():
        planes[name, t] = max(planes.get((name, t), 0), residual(row))
    rows = (model.balance, model.ramp, model.water_use, model.final_volume, model.turbine_water, model.power_surface)
    in_model = [*planes.values(), *(residual(row) for family in rows for row in family.values())]
    for variable in model.component_data_objects(pyo.Var):
        in_model.append(
            max(0, variable.lb - variable.value, variable.value - (np.inf if variable.ub is None else variable.ub))
        )
    in_verifier = [violation.amount for violation in verification.violations(1e-12)]
    assert sorted(in_verifier) == pytest.approx(
        sorted(abs(amount) for amount in in_model if abs(amount) > 1e-9), rel=1e-8
    )


def in_other_units(case, flow, volume):
    """The case with each flow multiplied by `flow` and each volume by `volume`."""
    data = case.to_dict()
    factors = dict.fromkeys(["inflow", "q_min", "q_max", "spill_max", "past_release"], flow)
    factors |= dict.fromkeys(["v_initial", "v_min", "v_max", "v_final", "water"], volume) | {"end_value": 1 / volume}
    per = {"v2": volume**2, "q2": flow**2, "vq": volume * flow, "v": volume, "q": flow, "spill": flow, "constant": 1}
    for plant in [*data["reservoir"], *data.get("hydro", [])]:
        plant |= {key: np.multiply(plant[key], factor) for key, factor in factors.items() if key in plant}
        for terms in [plant["power"]] if "power" in plant else plant.get("planes", []):
            terms |= {key: value / per[key] for key, value in terms.items()}
        if "discharge" in plant:
            plant["discharge"] = {key: value * flow for key, value in plant["discharge"].items()}
    return data


@given(random_cases.seeds, st.sampled_from([("m3/s", "hm3", 1e4 / 3600, 1e-2), ("l/h", "l", 1e7, 1e7)]))
def test_a_change_of_units_does_not_change_the_schedule(seed, units):
    case = ht.load({**random_cases.mixed(seed), "units": {"flow": "1e4 m3/h", "volume": "1e4 m3"}})
    flow, volume, *factors = units
    before = ht.solve(case)
    after = ht.solve({**in_other_units(case, *factors), "units": {"flow": flow, "volume": volume}})
    assert before.status == after.status == "optimal"
    assert after.objective == pytest.approx(before.objective, rel=1e-8)
    np.testing.assert_allclose(after.power, before.power, atol=1e-3)
    np.testing.assert_allclose(after.volume, before.volume * factors[1], rtol=1e-5)


def test_a_batch_is_scored_like_its_members():
    system, rng = System(ht.load("cascade-valve-zones")), np.random.default_rng(0)
    batch = Schedule(
        rng.uniform(0, 900, (7, 5, 24)), discharge=rng.uniform(5, 25, (7, 4, 24)), spill=np.zeros((7, 4, 24))
    )
    together, alone = system.verify(batch), [system.verify(batch.member(i)) for i in range(7)]
    np.testing.assert_allclose(together.objective, [one.objective for one in alone])
    np.testing.assert_allclose(together.max_violation, [one.max_violation for one in alone])
