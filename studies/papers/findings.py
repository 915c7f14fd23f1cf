"""One figure of a paper set beside ours, and the verdict that follows from the numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrothermal.data.errors import HydrothermalError
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import run

AGREES, DIFFERS, UNEXPLAINED, MISPRINT, IMPOSSIBLE = "agrees", "differs", "unexplained", "misprint", "impossible"


@dataclass(frozen=True)
class Finding:
    """`recomputed` comes from the paper's own algorithm, formula or table, and `optimal` from IPOPT."""

    item: str
    printed: float | None
    recomputed: float | None
    optimal: float | None
    verdict: str
    note: str = ""


def judged(
    item: str,
    printed: float,
    recomputed: float | None,
    optimal: float | None,
    within: float,
    otherwise: str = UNEXPLAINED,
    note: str = "",
) -> Finding:
    """It agrees if the recomputed figure lies `within` this distance of the printed one."""
    agrees = recomputed is not None and abs(recomputed - printed) <= within
    return Finding(item, printed, recomputed, optimal, AGREES if agrees else otherwise, note)


def deviation(result: Result, quantity: str, printed: dict[str, list[float]]) -> float:
    """The largest difference between a result and a printed table."""
    ours = inside(result).by_unit(quantity) or {}
    return max(float(np.abs(ours[name] - column).max()) for name, column in printed.items())


def solved(system: System, method: str, control: Control, **options: Any) -> Result:
    result = run(system, method, control.restarted(), options)
    if not result.feasible:
        raise HydrothermalError(f"{method} gave no schedule for {system.case.name}: {result.message}")
    return result


def water_values(result: Result) -> dict[str, float]:
    return {name: float(row[0]) for name, row in (inside(result).by_unit("water_value") or {}).items()}
