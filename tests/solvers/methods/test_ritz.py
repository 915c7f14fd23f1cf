import numpy as np
import pytest
import random_cases
from hypothesis import given
from support import OPTIMA

import hydrothermal as ht


def test_the_error_falls_as_the_basis_grows():
    errors = [ht.solve("bayon", "ritz", order=order).objective / OPTIMA["bayon"] - 1 for order in (1, 2, 4, 8, 16)]
    assert errors == sorted(errors, reverse=True)
    assert errors[0] > 1e-3
    assert 0 < errors[-1] < 1e-4


def test_a_restricted_basis_claims_no_optimality_and_has_its_shape():
    result = ht.solve("bayon", "ritz", order=1, pieces=2)
    assert result.status == "feasible"
    bends = np.abs(np.diff(result.discharge["H4"], 2)) > 1e-3
    assert np.flatnonzero(bends).tolist() == [10, 11]


@pytest.mark.parametrize("name", OPTIMA)
def test_the_default_reaches_the_optimum(name):
    assert ht.solve(name, "ritz").objective == pytest.approx(OPTIMA[name], rel=1e-4)


@given(random_cases.seeds)
def test_a_complete_basis_matches_ipopt_with_its_multipliers(seed):
    data = random_cases.mixed(seed, planes=False)
    for farm in data.get("wind", []):
        farm["curtailable"] = False
    result, reference = ht.solve(data, "ritz", order=99), ht.solve(data, "ipopt")
    assert (result.status, result.objective) == ("local", pytest.approx(reference.objective, rel=1e-7))
    np.testing.assert_allclose(result.price, reference.price, rtol=1e-3)
    np.testing.assert_allclose(result.water_value, reference.water_value, rtol=1e-3, atol=1e-3)
