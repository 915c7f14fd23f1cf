"""The proof for smooth programs."""

import numpy as np
import pytest
from scipy.linalg import null_space
from support import thermal

import hydrothermal as ht
from hydrothermal.solvers.algorithms import local_nlp
from hydrothermal.solvers.certificates import lagrangian_bound
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.program.translation import Translation


def test_a_concave_cost_is_never_called_optimal_at_a_worse_point():
    units = [thermal("A", -0.02, 10, p_max=100), thermal("B", -0.04, 11.5, p_max=100)]
    model = ht.build({"demand": [100], "thermal": units})
    model.power["A", 1].value, model.power["B", 1].value = 99, 1
    result = ht.solve(model, "ipopt")
    assert (result.status, result.bound, result.gap) == ("local", None, None)
    assert (ht.solve(model).status, model.power["B", 1].value) == ("optimal", pytest.approx(100))


def test_convexity_on_the_subspace_of_the_linear_constraints_is_enough():
    result = ht.solve({"demand": [100], "thermal": [thermal("A", -0.01, 12), thermal("B", 0.03, 8)]}, "ipopt")
    assert (result.status, result.power["B"][1]) == ("optimal", pytest.approx(50))


def test_the_proof_for_bayon_by_dense_algebra():
    """Its surfaces are saddles, so the proof rests on the water balances."""
    program = Translation.of(ht.build("bayon")).program
    point = local_nlp.optimum(program, Control(ipopt="bundled"))
    free, count = program.low < program.high, len(program.low)
    hessian, linear = np.zeros((count, count)), np.zeros((len(program.rows), count))
    for rows, weights in ((program.objective, np.ones(1)), (program.rows, point.multipliers)):
        np.add.at(hessian, rows.quadratic[1:3], rows.quadratic.value * weights[rows.quadratic.row])
    np.add.at(linear, program.rows.linear[:2], program.rows.linear.value)
    hessian, basis = (hessian + hessian.T)[np.ix_(free, free)], null_space(linear[program.rows.is_linear][:, free])
    assert np.linalg.eigvalsh(hessian)[0] < -1e-6
    assert np.linalg.eigvalsh(basis.T @ hessian @ basis)[0] > 0


def test_wrong_multipliers_give_a_weaker_bound_and_never_a_false_one():
    program, rng = Translation.of(ht.build("cascade")).program, np.random.default_rng(0)
    point = local_nlp.optimum(program, Control(ipopt="bundled"))
    for noise in (1e-6, 1e-3, 1e-1):
        x = np.clip(point.x + noise * rng.normal(size=len(point.x)), program.low, program.high)
        multipliers = point.multipliers * (1 + noise * rng.normal(size=len(point.multipliers)))
        assert lagrangian_bound.lower_bound(
            program, Point(x, multipliers, True, Termination.CONVERGED, "")
        ) < program.value(point.x)
