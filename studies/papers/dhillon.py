"""Dhillon, Dhillon and Kothari: five expected objectives, by binary search on λ."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrothermal.data.formats.reading import load
from hydrothermal.models.arrays import quadratic_form
from hydrothermal.models.system import System
from hydrothermal.models.system.losses import transmission_loss
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.studies.papers.findings import (
    DIFFERS,
    MISPRINT,
    Finding,
    Reference,
    corrected,
    deviation,
    judged,
    of,
    solved,
)

CASES = ("dhillon",)
_METHODS = ("binary-search", "ipopt")


def _totals(results: list[Result], name: str) -> tuple[float, Reference]:
    own, best = ((result.objectives or {})[name] for result in results)
    return own, of(results[1], best)


def findings(paper: dict[str, Any], control: Control) -> Iterator[Finding]:
    system = System(load("dhillon").replace(weights=paper["weights"]))
    results = [solved(system, method, control) for method in _METHODS]
    for name, value in paper["objectives"].items():
        own, best = _totals(results, name)
        note = f"the printed figure is {value / own:.4f} of what its schedule gives" if name == "risk" else ""
        yield judged(f"Table 1: {name}", value, own, best, 0.005 + 1e-5 * value, DIFFERS, note)
    own, other = (float(np.abs(np.subtract(inside(r).values("price"), paper["price"])).max()) for r in results)  # type: ignore[arg-type]
    yield judged("Table 2: largest difference in λ", 0, own, of(results[1], other), 1e-3)
    for table, quantity, within in ((2, "discharge", 1e-3), (3, "power", 0.01)):
        own, other = (deviation(result, quantity, paper[quantity]) for result in results)
        yield judged(f"Table {table}: largest difference in {quantity}", 0, own, of(results[1], other), within)

    stated = [
        solved(System(system.case.replace(uncertainty=paper["stated_uncertainty"])), m, control) for m in _METHODS
    ]
    note = (
        "it states variations of 0.01 and correlations of 0.2; its tables need 0.2 for power and a correlation of 0.1"
    )
    for name in ("cost", "risk"):
        own, best = _totals(stated, name)
        yield judged(f"With the stated uncertainty: {name}", paper["objectives"][name], own, best, 0.2, DIFFERS, note)
    yield from _equations(system, np.array([paper["power"][name] for name in system.names]))


def _equations(system: System, power: np.ndarray) -> Iterator[Finding]:
    """Each as printed, on the schedule of Table 3."""
    covariance = system.moments.covariance()
    variance = float(quadratic_form(covariance, power).sum())
    flipped = float(quadratic_form(2 * np.diag(covariance.diagonal()) - covariance, power).sum())
    yield judged(
        "Equation 6c against 8e: risk",
        variance,
        flipped,
        None,
        0.01,
        MISPRINT,
        "6c subtracts the covariances; 8e rightly adds them",
    )
    implied, without_b = (
        float(power[:, 0].sum() - system.demand[0]),
        float(quadratic_form(1 + covariance, power)[0]),
    )
    with_b = float(transmission_loss(system, power)[0])
    note = "U lacks the factor B"
    yield judged("Equation 8f: loss in hour 1, MW", implied, without_b, corrected(with_b), 0.01, MISPRINT, note)
    note = "equations 1c and 1d call the third objective CO2 and the fourth SO2; the coefficients and Table 1 swap them"
    yield Finding("Labels of SO2 and CO2", None, None, None, MISPRINT, note)
