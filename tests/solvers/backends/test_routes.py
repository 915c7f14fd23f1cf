"""The bundled IPOPT as a Pyomo solver, and finding an executable."""

import os

import pyomo.environ as pyo
import pytest
from support import POUNCE

import hydrothermal as ht


def test_the_bundled_ipopt_solves_any_smooth_model():
    """Problem 71 of Hock and Schittkowski."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.cost = pyo.Objective(expr=-(x[0] * x[3] * (x[0] + x[1] + x[2]) + pyo.exp(pyo.log(x[2]))), sense=pyo.maximize)
    model.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    model.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(pyo.SolverFactory(ht.register_ipopt()).solve(model))
    assert pyo.value(model.cost) == pytest.approx(-17.0140173)
    assert [model.dual[model.product], model.dual[model.sphere]] == pytest.approx([-0.5522937, 0.1614686], rel=1e-5)


@pytest.mark.parametrize(("variable", "folder"), [("IDAES_DATA", "bin"), ("HOME", ".idaes/bin"), ("PATH", ".")])
def test_an_installed_executable_is_found(variable, folder, tmp_path, monkeypatch):
    (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    os.symlink(POUNCE, tmp_path / folder / "ipopt")
    monkeypatch.setenv(variable, str(tmp_path))
    assert ht.solve("kavitha-1", "ipopt").solver == "executable ipopt"


def test_a_broken_executable(tmp_path, monkeypatch):
    (broken := tmp_path / "ipopt").write_text("#!/bin/sh\nexit 3\n")
    broken.chmod(0o755)
    with pytest.raises(ht.InputError, match="did not run as an IPOPT"):
        ht.solve("kavitha-1", "ipopt", ipopt=broken)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.warns(UserWarning, match="the bundled IPOPT is used"):
        assert ht.solve("kavitha-1", "ipopt").status == "optimal"
