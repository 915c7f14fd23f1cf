"""One figure of a paper set beside ours, and the verdict that follows from the numbers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hydrothermal.data.errors import HydrothermalError
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.status_text import brief
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import run

AGREES, DIFFERS, UNEXPLAINED, MISPRINT, IMPOSSIBLE = "agrees", "differs", "unexplained", "misprint", "impossible"


class Reference(NamedTuple):
    """Our own figure, and how far it can be relied on."""

    value: float | None = None
    standing: str = ""


def of(result: Result, value: float | None = None) -> Reference:
    """A figure of our best schedule, by default its objective."""
    return Reference(result.objective if value is None else value, brief(result))


def corrected(value: float) -> Reference:
    return Reference(value, "corrected formula")


@dataclass(frozen=True)
class Finding:
    """`recomputed` comes from the paper's own algorithm, formula or table."""

    item: str
    printed: float | None
    recomputed: float | None
    reference: Reference | None
    verdict: str
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        """`optimal` is a released name of `reference`."""
        value, standing = self.reference or Reference()
        figures = {"item": self.item, "printed": self.printed, "recomputed": self.recomputed, "optimal": value}
        return figures | {"verdict": self.verdict, "note": self.note, "reference": value, "standing": standing}


def judged(
    item: str,
    printed: float,
    recomputed: float | None,
    reference: Reference | None,
    within: float,
    otherwise: str = UNEXPLAINED,
    note: str = "",
) -> Finding:
    """It agrees if the recomputed figure lies `within` this distance of the printed one."""
    agrees = recomputed is not None and abs(recomputed - printed) <= within
    return Finding(item, printed, recomputed, reference, AGREES if agrees else otherwise, note)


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
