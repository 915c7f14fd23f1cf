"""The `ipopt` method on nonconvex cases."""

import pytest
from support import BEST_KNOWN

import hydrothermal as ht


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_ipopt_gives_a_local_optimum(name):
    result = ht.solve(name, "ipopt")
    assert (result.status, result.bound) == ("local", None)
    assert result.objective < 1.03 * BEST_KNOWN[name]
