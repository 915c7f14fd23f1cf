"""The statistics, against figures worked by hand."""

from math import exp, inf

import pytest

from hydrothermal.studies.benchmark.ranking import holm, rank


def ranked(deterministic=(), **runs):
    case = {method: dict(enumerate(values)) for method, values in runs.items()}
    return rank({"case": case}, list(runs), set(runs) - set(deterministic))


def test_holm():
    # Sorted: 0.005 × 4, 0.01 × 3, 0.03 × 2, and 0.04 × 1 raised to the 0.06 before it.
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]) == [1, 1]


def test_friedman():
    # Rank sums 7, 12 and 17 in 6 blocks: 12 / (6 × 3 × 4) × (49 + 144 + 289) − 3 × 6 × 4 = 25/3, on 2 degrees.
    found = ranked(c=[3, 3, 3, 3, 3, 2], a=[1, 1, 1, 1, 2, 1], b=[2, 2, 2, 2, 1, 3])
    assert list(found.mean_ranks.items()) == [("a", 7 / 6), ("b", 2), ("c", 17 / 6)]
    assert found.friedman == pytest.approx({"statistic": 25 / 3, "p_value": exp(-25 / 6), "blocks": 6})


def test_infeasible_runs_tie_for_last_and_rounding_ties_too():
    # Rank sums 5, 12.5 and 12.5 give 7.5, and a tied pair in each block divides that by 1 − 6/24.
    found = ranked(a=[9e9] * 5, b=[inf] * 5, c=[inf] * 5)
    assert found.mean_ranks == {"a": 1, "b": 2.5, "c": 2.5}
    assert found.friedman["statistic"] == pytest.approx(10)
    assert ranked(a=[1000], b=[1000.0005], c=[1000.01]).mean_ranks == {"a": 1.5, "b": 1.5, "c": 3}


def test_pairs():
    # Samples of 7 that do not overlap: 2 of the 3,432 orders. 7 losses in 7 to a fixed value: 2 of 128.
    found = ranked(["exact"], slow=range(20, 27), quick=range(10, 17), exact=[1])
    assert [(pair["test"], pair["better"]) for pair in found.pairs] == [("rank-sum", "quick"), *[("sign", "exact")] * 2]
    assert [pair["p_value"] for pair in found.pairs] == pytest.approx([2 / 3432, 2 / 128, 2 / 128])
    assert [pair["p_holm"] for pair in found.pairs] == pytest.approx([6 / 3432, 4 / 128, 4 / 128])
    (mixed,) = ranked(a=[1, 4, 5, 8, 9], b=[2, 3, 6, 7, 10]).pairs
    assert (mixed["verdict"], mixed["better"]) == ("no difference shown", None)


def test_it_says_when_it_cannot_tell():
    few = ranked(a=[1] * 3, b=[2] * 3, c=[3] * 3)
    assert {(pair["verdict"], pair["p_value"]) for pair in few.pairs} == {("too few runs", 0.1)}
    assert (few.friedman["p_value"], [note[:12] for note in few.notes]) == (None, ["Too few runs"] * 2)
    assert "Too few methods" in ranked(a=range(9), b=range(9)).notes[0]
    assert "tie in every block" in ranked(a=[inf] * 9, b=[inf] * 9, c=[inf] * 9).notes[0]
    fixed = ranked("abc", a=[1], b=[2], c=[3])
    assert (fixed.friedman["blocks"], fixed.pairs) == (1, [])
