"""The record of an unchanged bundled case, as the reference of `check`, `compare` and `benchmark`.

A bound that is proven within a time limit depends on the machine and its load. The recorded bound does not, and it
comes from a much longer search.
"""

from dataclasses import replace

from hydrothermal.data.formats import library
from hydrothermal.models.completion import complete
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.custom import columns_of
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.status_text import is_optimum
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import run

ORIGIN = "the record of the bundled case"


def record_of(system: System) -> library.BestKnown | None:
    """Return the record of the bundled case that equals this one, weights included, or None."""
    return library.best_known(system.case)


def with_recorded_bound(result: Result) -> Result:
    """Return a copy of the result with the recorded bound, or the result itself if its bound is as good."""
    system, outcome, _, tolerances = inside(result)
    if is_optimum(result) or result.status == "infeasible" or (record := record_of(system)) is None:
        return result
    if result.bound is not None and result.bound >= record.bound:
        return result
    message = "; ".join(filter(None, [outcome.message, f"the bound is from {ORIGIN}"]))
    outcome = replace(outcome, bound=record.bound, message=message, details=result.details)
    return Result(system, outcome, result.method, result.seconds, tolerances["gap"])


def reference_result(system: System, control: Control) -> Result:
    """Return the best available schedule and bound. A case whose best schedule is recorded needs no solve."""
    if (record := record_of(system)) and (path := library.FIGURES.with_name(f"{system.case.name}.csv")).is_file():
        schedule, _ = complete(system, columns_of(system.case, path))
        result = Result(system, Outcome(schedule, bound=record.bound), "record", gap_tolerance=control.gap)
        if result.feasible and result.bound is not None:
            return result
    return with_recorded_bound(run(system, "auto", control, {}))
