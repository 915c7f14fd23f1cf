"""A method's digest changes with what decides its results, and with nothing else."""

import os
import subprocess
import sys

import pytest

from hydrothermal.studies.benchmark.fingerprint import fingerprint
from hydrothermal.studies.method_file import MethodFile

NOTEBOOK = """
from functools import cache, partial
import numpy as np
SETTINGS, LOG, calls, unrelated = {"size": 50}, [], 0, 1

@cache
def step(): return 0.5 * search.scale

class Search:
    def __init__(self, scale): self.scale, self.turns = scale, 0
    def go(self):
        self.turns += 1
        return step() * 3
search = Search(7)

def inner(case, seed, rate, kind="ring"):
    global calls
    calls += 1
    LOG.append(seed)
    return np.ones(SETTINGS["size"]) * search.go(), kind in {"ring", "star", "grid"}

method = partial(inner, rate=0.9)
"""


def method_of(text):
    exec(text, names := {"__name__": "__main__"})
    return names["method"]


@pytest.mark.parametrize(
    "edit", [("50", "60"), ("0.5", "0.6"), ("* 3", "+ 3"), ("(7)", "(8)"), ("0.9", "0.8"), ('="ring"', '="star"')]
)
def test_an_edit_to_anything_it_uses_is_seen(edit):
    assert fingerprint(method_of(NOTEBOOK.replace(*edit))).digest != fingerprint(method_of(NOTEBOOK)).digest


def test_running_it_or_editing_around_it_is_not():
    method = method_of("# a comment\n" + NOTEBOOK.replace("0, 1\n", "0, 2\n"))
    method("case", 1)
    assert fingerprint(method) == fingerprint(method_of(NOTEBOOK))
    assert fingerprint(method).packages == ("numpy",)


def test_another_process_finds_the_same():
    code = f"{NOTEBOOK}\nfrom {fingerprint.__module__} import fingerprint\nprint(fingerprint(method).digest)"
    found = subprocess.check_output([sys.executable, "-c", code], text=True, env=os.environ | {"PYTHONHASHSEED": "1"})
    assert found.strip() == fingerprint(method_of(NOTEBOOK)).digest


def test_a_file_counts_with_the_modules_beside_it(tmp_path):
    (file := tmp_path / "mine.py").write_text("import time, my_steps\nNOW = time.time()\ndef go(case): return NOW")
    (tmp_path / "my_steps.py").write_text("from my_sizes import SIZE")
    digests = []
    for size in (1, 1, 2):
        (tmp_path / "my_sizes.py").write_text(f"SIZE = {size}")
        digests.append(fingerprint(MethodFile(str(file), "go")))
    assert digests[0] == digests[1] != digests[2]
