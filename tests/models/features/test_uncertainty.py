import numpy as np
import pytest
from support import DETAILED, thermal

import hydrothermal as ht


def errors(table, expected=None):
    return ((table["mean"] - (table["expected"] if expected is None else expected)) / table["standard_error"]).abs()


@pytest.mark.parametrize("uncertainty", [ht.load("dhillon").uncertainty, DETAILED])
def test_simulated_means_match_the_expected_values(uncertainty):
    result = ht.solve(ht.load("dhillon").replace(uncertainty=uncertainty))
    table = ht.simulate(result, samples=40_000)
    assert errors(table).max() < 4
    assert table["expected"].to_dict() == pytest.approx(result.objectives | {"water:H1": 71, "water:H2": 60})
    assert ((table["5%"] < table["50%"]) & (table["50%"] < table["95%"])).all()


def test_the_simulation_would_notice_a_missing_term():
    case = ht.load("dhillon").replace(uncertainty=DETAILED, weights=None)
    result, plain = ht.solve(case), {key: DETAILED[key] for key in ("cv_power", "correlation_power")}
    without = ht.simulate(case.replace(uncertainty=plain), result, samples=2)["expected"]
    assert errors(ht.simulate(result, samples=40_000), without).drop("risk").min() > 8


def test_the_deviation_of_a_linear_cost_and_the_seed():
    result = ht.solve({"demand": [100] * 4, "thermal": [thermal(quadratic=0)], "uncertainty": {"cv_power": 0.1}})
    table = ht.simulate(result, seed=3)
    assert table.loc["cost", "deviation"] == pytest.approx(10 * 10 * 2, rel=0.03)
    assert table.equals(ht.simulate(result, seed=3))
    assert not table.equals(ht.simulate(result, seed=4))


def test_the_expansion_leaves_out_the_valve_term():
    case = ht.load("dispatch-13-1800").replace(uncertainty={"cv_power": 0.05})
    assert errors(ht.simulate(ht.solve(case, "ipopt")))["cost"] > 20


def test_zero_uncertainty_is_the_deterministic_case():
    case = ht.load("dhillon").replace(weights={"cost": 1, "nox": 2})
    certain, zero = (ht.solve(case.replace(uncertainty=given)) for given in (None, {"correlation_power": 0.5}))
    np.testing.assert_array_equal(zero.power, certain.power)
    assert zero.objectives == certain.objectives | {"risk": 0}
    assert ht.simulate(zero, samples=5)["mean"].drop(["water:H1", "water:H2"]).to_dict() == pytest.approx(
        zero.objectives
    )


def test_the_scalar_form_equals_its_spelled_out_form():
    case, names = ht.load("dhillon"), ["T1", "T2", "H1", "H2"]
    spelled = {
        "cv_power": dict.fromkeys(names, 0.2),
        "correlation_power": {"units": names, "matrix": 0.1 + 0.9 * np.eye(4)},
        "coefficients": [{"curve": curve, "cv": 0.001, "correlation": 0.1} for curve in ("cost", "nox", "so2", "co2")],
    }
    changed = case.replace(uncertainty=spelled)
    assert ht.solve(changed).objectives == pytest.approx(ht.solve(case).objectives, rel=1e-12)
    assert ht.load(changed.to_dict()) == changed


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        ({"correlation_power": -0.5}, "not positive semidefinite"),
        (
            {
                "correlation_power": {
                    "units": ["T1", "T2", "H1"],
                    "matrix": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]],
                }
            },
            "not positive semidefinite",
        ),
        ({"coefficients": [{"curve": "B", "correlation": 0.9}]}, "not positive semidefinite"),
        ({"correlation_power": {"units": ["T1", "T2"], "matrix": [[1, 0.2], [0.3, 1]]}}, "symmetric"),
        ({"correlation_power": 1.5}, "between -1 and 1"),
        ({"cv_power": {"T3": 0.1}}, "'T3' cannot stand here"),
        ({"coefficients": [{"curve": "discharge", "unit": "T1"}]}, "'T1' cannot stand here"),
        ({"coefficients": [{"curve": "nxo"}]}, "did you mean 'nox'"),
    ],
)
def test_impossible_uncertainty_is_refused(uncertainty, message):
    with pytest.raises(ht.InputError, match=message):
        ht.load("dhillon").replace(uncertainty=uncertainty)
