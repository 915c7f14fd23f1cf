"""Reference values, and helpers that several test files use."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hydrothermal.cli import app

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
IGUACU = ROOT.parent / "shared" / "cases" / "iguacu.json"
needs_iguacu = pytest.mark.skipif(not IGUACU.exists(), reason="the iguacu data set is not part of this project")

# IPOPT 3.13.2 is the version in idaes-pse. `.ci/run` installs it from conda-forge.
IPOPT_3_13 = shutil.which(os.environ.get("HYDROTHERMAL_IPOPT_3_13") or ROOT / ".ipopt-3.13" / "bin" / "ipopt")
if os.environ.get("HYDROTHERMAL_IPOPT_3_13") and not IPOPT_3_13:
    raise FileNotFoundError("HYDROTHERMAL_IPOPT_3_13 must be the path of an ipopt executable")
needs_ipopt_3_13 = pytest.mark.skipif(not IPOPT_3_13, reason="IPOPT 3.13.2 is not installed; see docs/ipopt.md")
# pounce speaks the protocol of an ipopt executable and comes with pip, so that route is tested on every machine.
POUNCE = shutil.which("pounce", path=BIN)
ROUTES = [
    pytest.param("bundled", id="bundled"),
    pytest.param(POUNCE, id="executable"),
    pytest.param(IPOPT_3_13, id="ipopt-3.13", marks=needs_ipopt_3_13),
]

# Computed apart from this project, with IPOPT and SCIP.
OPTIMA = {
    "kavitha-1": 92_097.7364,
    "kavitha-2": 821.3149,
    "kavitha-3": 47_985.7557,
    "vasudevan-1": 81_966.4146,
    "vasudevan-2": 541.6957,
    "vasudevan-3": 42_571.1969,
    "vasudevan-4": 144_251.4514,
    "dhillon": 75_180.6906,
    "bayon": 29_171.6692,
    "cascade": 925_866.4134,
}
IGUACU_OPTIMUM = 6_346_216.454
BEST_KNOWN = {
    "cascade-clip": 922_319.74,
    "cascade-zones": 922_369.27,
    "cascade-valve": 922_978.75,
    "cascade-valve-zones": 923_620.85,
    "cascade-3-thermal": 39_929.59,
    "dispatch-13-1800": 17_963.829,
    "dispatch-40-10500": 121_412.536,
}

# Uncertainty for the dhillon case that uses every form.
DETAILED = {
    "cv_power": {"T1": 0.3, "T2": 0.1, "H1": 0.2, "H2": 0.25},
    "correlation_power": {"units": ["H1", "T1", "H2"], "matrix": [[1, 0.5, -0.3], [0.5, 1, 0.1], [-0.3, 0.1, 1]]},
    "cv_coefficient": {"T1": 0.3},
    "correlation_coefficient": 0.6,
    "coefficients": [
        {"curve": "nox", "unit": "T2", "term": "linear", "cv": 0.4, "correlation": -0.8},
        {"curve": "discharge", "cv": 0.2, "correlation": 0.7},
        {"curve": "B", "cv": 0.3, "correlation": 0.5},
        {"curve": "B", "unit": "H1", "other": "H2", "correlation": -0.4},
    ],
}


def command(*arguments):
    """Run the command line in this process. An error that would show a traceback fails the test."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def process(*arguments, **options):
    """Run the installed command as a user would."""
    return subprocess.run([BIN / "hydrothermal", *map(str, arguments)], capture_output=True, text=True, **options)


def write_json(path, document):
    path.write_text(json.dumps(document))
    return path


def thermal(name="T", quadratic=0.01, linear=10.0, **fields):
    return {"name": name, "cost": {"quadratic": quadratic, "linear": linear}, **fields}


def reservoir(name="R", **fields):
    return {"name": name, "v_initial": 50, "v_max": 100, "q_max": 10, "power": {"q": 2}, **fields}


def exporting(name, price, most):
    return thermal(name, 0, price, p_min=-most, p_max=0)
