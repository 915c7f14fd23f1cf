"""The proven figure against which the runs on a case are scored."""

from dataclasses import dataclass

from hydrothermal.models.system import System
from hydrothermal.solvers.control import DEFAULT_GAP
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.status_text import status_and_gap
from hydrothermal.solvers.results.verdict import relative_gap
from hydrothermal.studies import records


@dataclass(frozen=True)
class Reference:
    bound: float | None = None
    kind: str | None = None
    """"optimum" if a known schedule lies within the usual gap of the bound, and else "bound"."""
    best_known: float | None = None
    origin: str = "none was computed"

    def excess(self, system: System, objective: float | None) -> float | None:
        if self.bound is None or objective is None:
            return None
        return 0.0 - relative_gap(system, self.bound, objective)


def recorded(system: System) -> Reference | None:
    if (record := records.record_of(system)) is None:
        return None
    closed = relative_gap(system, record.cost, record.bound) <= DEFAULT_GAP
    return Reference(record.bound, "optimum" if closed else "bound", record.cost, records.ORIGIN)


def solved(result: Result) -> Reference:
    kind = None if result.bound is None else "optimum" if result.status == "optimal" else "bound"
    return Reference(result.bound, kind, result.objective, f"a solve by {result.method}: {status_and_gap(result)}")
