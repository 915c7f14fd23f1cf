"""What the benchmarks share: tables, timing and the description of the machine."""

import importlib.metadata
import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def judged(figure: float, least: float | None = None, most: float | None = None) -> list[str]:
    """The cells of a figure, its target, and whether it is met."""
    if least is None and most is None:
        return [f"{figure:,.1f}", "", ""]
    met = figure >= least if least else figure <= most
    return [f"{figure:,.1f}", f"≥ {least}" if least else f"≤ {most:,}", "yes" if met else "**no**"]


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least wall time of some runs, and the last answer."""
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - begun)
    return min(times), answer


def machine() -> str:
    details = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    named = [line.partition(":")[2].strip() for line in details.splitlines() if line.startswith("model name")]
    versions = ", ".join(
        f"{name} {importlib.metadata.version(name)}" for name in ("Pyomo", "CasADi", "PySCIPOpt", "SciPy")
    )
    processor = named[0] if named else platform.machine()
    return f"Measured on {os.cpu_count()} cores of {processor}, with Python {platform.python_version()}, {versions}."
