"""Small cases from the command line to their answer, imports included."""

import subprocess
import sys
from functools import partial

from common import table, timed

COMMANDS = ("--help", "solve kavitha-1", "solve cascade", "solve valley", "solve three-bus-day")


def small_cases() -> str:
    rows = []
    for words in COMMANDS:
        run = partial(
            subprocess.run, [sys.executable, "-m", "hydrothermal", *words.split()], capture_output=True, check=True
        )
        rows.append([f"`hydrothermal {words}`", f"{timed(run, repeats=5)[0]:.2f}"])
    return table(["command", "seconds"], rows)
