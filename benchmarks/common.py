"""What the benchmarks share: tables, timing and the description of the machine."""

import importlib.metadata
import os
import platform
import resource
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least wall time of some runs, and the last answer."""
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - begun)
    return min(times), answer


def peak_megabytes() -> float:
    """A child inherits its parent's ru_maxrss on Linux, so the kernel's own figure is preferred."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def machine() -> str:
    details = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    named = [line.partition(":")[2].strip() for line in details.splitlines() if line.startswith("model name")]
    versions = ", ".join(
        f"{name} {importlib.metadata.version(name)}" for name in ("Pyomo", "CasADi", "highspy", "PySCIPOpt", "SciPy")
    )
    processor = named[0] if named else platform.machine()
    return f"Measured on {os.cpu_count()} cores of {processor}, with Python {platform.python_version()}, {versions}."
