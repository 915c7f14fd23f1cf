"""Surfaces and planes, worked by hand."""

import pytest
from support import reservoir, thermal

import hydrothermal as ht


@pytest.mark.parametrize(("head_volume", "head"), [("start", 50), ("mean", 45), ("end", 40)])
@pytest.mark.parametrize(
    "output", [{"power": {"q": 2, "v": 0.5}}, {"power": None, "planes": [{"q": 2, "v": 0.5}, {"q": 9}]}]
)
def test_the_volume_that_sets_the_head(head_volume, head, output):
    plant = reservoir(v_final=40, head_volume=head_volume, **output)
    result = ht.solve({"demand": [100], "thermal": [thermal()], "reservoir": [plant]})
    assert (result.status, result.power["R"][1]) == ("optimal", pytest.approx(20 + head / 2))
