"""The benchmarks' generators and baselines are right. Speed is not tested."""

import pytest
from support import BEST_KNOWN, ROOT

import hydrothermal as ht


@pytest.fixture(autouse=True)
def benchmarks_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")


@pytest.mark.parametrize(("generator", "sizes"), [("fixed_head", (3, 4, 30)), ("cascades", (6, 3, 24))])
def test_the_plain_model_reaches_our_optimum_by_both_routes(generator, sizes):
    import generators
    import plain

    case = ht.load(getattr(generators, generator)(*sizes, seed=1))
    ours = ht.solve(case)
    assert ours.status == "optimal"
    for route in (plain.through_nl_file, plain.through_executable):
        assert route(case)[0] == pytest.approx(ours.objective, rel=1e-6)


def test_the_formulas_as_written_bound_the_known_optimum():
    import plain

    cost, bound = plain.through_scip(ht.load("dispatch-13-1800"), 3)
    assert bound - 0.01 <= BEST_KNOWN["dispatch-13-1800"] <= cost + 0.01
