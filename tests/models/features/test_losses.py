"""Kron's losses."""

import numpy as np
import pytest
from support import exporting, thermal

import hydrothermal as ht


@pytest.mark.parametrize("most", [200, 1e4, 1e9])
def test_an_export_with_losses_and_valve_points(most):
    unit = thermal("A", 0.01, 15, p_max=120, valve={"amplitude": 160, "frequency": 0.12})
    losses = {"units": ["A", "X"], "B": [[2e-5, 0], [0, 2e-5]]}
    case = {"demand": [20], "thermal": [unit, exporting("X", 21, most)], "losses": losses}
    result = ht.solve(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-91.0616))
    assert result.power["A"][1] == pytest.approx(4 * np.pi / 0.12)
    assert not ht.check(case, result, claimed_cost=-91.06).details["claim"]["impossible"]


def test_a_schedule_past_the_peak_of_the_loss_formula_says_so():
    unit = thermal("A", p_min=25, valve={"amplitude": 50, "frequency": 0.06})
    with pytest.warns(ht.CaseWarning, match="A runs at 19,980 MW in period 1, where more output delivers less"):
        result = ht.solve({"demand": [20], "thermal": [unit], "losses": {"units": ["A"], "B": [[5e-5]]}})
    assert ht.load_result(result.to_dict()).message.count("delivers less") == 1
