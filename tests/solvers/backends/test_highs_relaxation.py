"""The switch from the simplex method to the interior point method on large programs."""

import numpy as np
import pytest
from support import thermal

import hydrothermal as ht
from hydrothermal.solvers.backends.highs import relaxation
from hydrothermal.solvers.program.termination import Termination


def test_the_interior_point_method_takes_over_with_the_same_answers(monkeypatch):
    usual, run, iterations = ht.solve("valley"), relaxation.run, []
    monkeypatch.setattr(relaxation, "_LARGE_ROWS", 0)
    monkeypatch.setattr(relaxation, "_MAX_INTEGER_SHARE", 1)
    monkeypatch.setattr(relaxation, "_SIMPLEX_SECONDS_PER_ROW", 0)

    def watched(solver, control, events):
        if control.stopped():  # the time slice of the simplex method, in which so small a case would finish
            return Termination.TIME_LIMIT
        termination = run(solver, control, events)
        iterations.append(solver.getInfo().ipm_iteration_count)
        return termination

    monkeypatch.setattr(relaxation, "run", watched)
    result = ht.solve("valley")
    assert max(iterations) > 0
    assert (result.status, result.objective) == ("optimal", pytest.approx(usual.objective, rel=1e-9))
    np.testing.assert_allclose(result.price, usual.price, rtol=1e-6)
    ramped = {"demand": [10, 90], "thermal": [thermal("A", 0, 10, p_max=100, ramp_up=20)]}
    assert ht.solve(ramped).status == "infeasible"
