"""A paper's printed figure, the figures that we compute for it, and the verdict on their difference."""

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
    """The figure that this package computes, with the status and gap of its solve."""

    value: float | None = None
    status_and_gap: str = ""


def of(result: Result, value: float | None = None) -> Reference:
    """Return a figure of a result as a reference. The default figure is its objective."""
    return Reference(result.objective if value is None else value, brief(result))


def corrected(value: float) -> Reference:
    return Reference(value, "corrected formula")


@dataclass(frozen=True)
class Finding:
    """One row of a reproduction. `recomputed` comes from the paper's own algorithm, formula or table."""

    item: str
    printed: float | None
    recomputed: float | None
    reference: Reference | None
    verdict: str
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Return the row as JSON-ready data, in which `optimal` is an alias of `reference`."""
        value, status_and_gap = self.reference or Reference()
        figures = {"item": self.item, "printed": self.printed, "recomputed": self.recomputed, "optimal": value}
        return figures | {"verdict": self.verdict, "note": self.note, "reference": value, "standing": status_and_gap}


def judged(
    item: str,
    printed: float,
    recomputed: float | None,
    reference: Reference | None,
    tolerance: float,
    otherwise: str = UNEXPLAINED,
    note: str = "",
) -> Finding:
    """Return a finding that agrees if the recomputed figure is within `tolerance` of the printed one."""
    agrees = recomputed is not None and abs(recomputed - printed) <= tolerance
    return Finding(item, printed, recomputed, reference, AGREES if agrees else otherwise, note)


def deviation(result: Result, quantity: str, printed: dict[str, list[float]]) -> float:
    """Return the largest difference between a result and a printed table."""
    ours = inside(result).by_unit(quantity) or {}
    return max(float(np.abs(ours[name] - column).max()) for name, column in printed.items())


def solved(system: System, method: str, control: Control, **options: Any) -> Result:
    result = run(system, method, control.restarted(), options)
    if not result.feasible:
        raise HydrothermalError(f"{method} gave no schedule for {system.case.name}: {result.message}")
    return result


def water_values(result: Result) -> dict[str, float]:
    return {name: float(row[0]) for name, row in (inside(result).by_unit("water_value") or {}).items()}
