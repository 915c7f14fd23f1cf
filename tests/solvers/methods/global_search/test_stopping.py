"""The global method when it is cut short."""

import json
import signal
import subprocess
import time

import pytest
from support import BEST_KNOWN, BIN

import hydrothermal as ht


@pytest.mark.parametrize("seconds", [0.01, 2])
def test_any_time_limit_gives_a_valid_bound(seconds):
    seen = []
    result = ht.solve("cascade-valve-zones", time_limit=seconds, progress=seen.append)
    assert result.bound < BEST_KNOWN["cascade-valve-zones"]
    assert "time limit" in result.message
    assert result.history["bound"].is_monotonic_increasing
    assert seen[-1].bound == pytest.approx(result.bound)


def test_ctrl_c_keeps_the_best_schedule(tmp_path):
    # A shell's background job ignores Ctrl-C, and so do its children unless it is restored.
    restore = "import os, signal as s, sys; s.signal(s.SIGINT, s.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
    command = [BIN / "hydrothermal", "solve", "cascade-3-thermal", "--json", "--out", tmp_path]
    arguments = [BIN / "python", "-c", restore, *command]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as running:
        while "best" not in running.stderr.readline():
            assert running.poll() is None
        time.sleep(0.2)
        running.send_signal(signal.SIGINT)
        document = json.loads(running.stdout.read())
    assert (running.returncode, document["message"]) == (0, "interrupted")
    assert ht.load_result(tmp_path).objective == document["objective"] > document["bound"]
