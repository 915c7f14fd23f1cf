"""The package as pip installs it, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from support import OPTIMA, ROOT


def test_the_wheel_holds_every_file_and_runs_from_any_folder(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "site", "*.egg-info", "__pycache__"))
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source], check=True)
    for folder in ("api", "data", "models", "solvers", "studies"):
        target = site / "hydrothermal" / ("" if folder == "api" else folder)
        files = [path.relative_to(source / folder) for path in (source / folder).rglob("*") if path.is_file()]
        assert [str(path) for path in files if not (target / path).exists()] == []
    (tmp_path / "models.py").write_text("raise SystemExit('a module of the user was imported')")
    code = "import hydrothermal as ht, json; print(json.dumps([ht.__file__, ht.solve('cascade').objective]))"
    environment = {**os.environ, "PYTHONPATH": str(site)}
    location, objective = json.loads(
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    )
    assert location.startswith(str(site))
    assert objective == pytest.approx(OPTIMA["cascade"])
