import re

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

import hydrothermal as ht


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_on_the_public_interface(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert set(re.findall(r"\bht\.(\w+)", code)) <= set(ht.__all__)
    assert not re.search(r"from hydrothermal|\._[a-z]", code)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(cell.get("outputs") for cell in notebook.cells)
