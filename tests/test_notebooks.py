"""The notebooks as they are stored. They run in `make docs`."""

import json
import re

import pytest
from support import ROOT

import hydrothermal as ht


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_uses_only_the_public_interface_and_stores_no_output(path):
    cells = [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]
    code = "\n".join("".join(cell["source"]) for cell in cells)
    assert set() < set(re.findall(r"\bht\.(\w+)", code)) <= set(ht.__all__)
    assert not re.search(r"from hydrothermal|\._[a-z]", code)
    assert not any(cell["outputs"] for cell in cells)


def test_the_notebook_on_turbines_goes_from_tables_to_a_schedule(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    cells, names = json.loads((ROOT / "notebooks" / "10-turbines.ipynb").read_text("utf-8"))["cells"], {}
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names)
    result = names["result"]
    assert result.objective - result.bound <= 0.02 * result.earnings["net"]
    assert result.earnings["income"] == pytest.approx(result.turbine_power.sum(axis=1) @ names["prices"])
    assert result.on[["Kaplan 1", "Kaplan 2"]].sum(axis=1).min() == 1
    assert ht.load(names["folder"] / "river.xlsx") == result.case
