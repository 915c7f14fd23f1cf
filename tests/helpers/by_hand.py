"""Cases that are small enough to solve by hand, and what is asked of every one of them."""

import pytest
from support import reservoir, thermal

import hydrothermal as ht


def linear(name, price, **fields):
    return thermal(name, 0, price, **fields)


def small_reservoir(name="R", **fields):
    return reservoir(name, **{"power": {"q": 1}} | fields)


def optimum(case, cost, methods=("global", "ipopt")):
    """`auto`'s result. Every method proves that cost or claims nothing false, and the result passes its own check."""
    result = ht.solve(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost, rel=1e-7, abs=1e-5))
    for other in (ht.solve(case, method) for method in methods):
        assert other.feasible and other.objective >= cost - 1e-4, other
        assert other.bound is None or other.bound <= cost + 1e-4, other
        assert other.status == "optimal" or other.method == "ipopt", other
    assert sum(result.cost_parts.values()) == pytest.approx(result.objectives["cost"])
    assert ht.load_result(result.to_dict()).objective == result.objective
    assert ht.check(case, result.schedule).status == "optimal"
    return result


def violations_of(case, schedule):
    found = ht.check(case, schedule).violations
    return {(one.constraint, one.unit, one.period, round(one.amount, 6)) for one in found}


def advice_for(case):
    """The advice for an infeasible case, which must suffice."""
    result = ht.solve(case)
    assert result.status == "infeasible"
    assert ht.solve(ht.mend(result)).feasible
    return [(one.constraint, one.unit, round(one.change, 4)) for one in result.violations]


def refused(case, words):
    with pytest.raises(ht.InputError, match=words):
        ht.load(case)
