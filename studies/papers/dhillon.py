"""Dhillon, Dhillon and Kothari: five expected objectives, by binary search on λ."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrothermal.data.formats.reading import load
from hydrothermal.models.arrays import Array, quadratic_form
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
_PRINTED_ROUNDING, _OBJECTIVE_TOLERANCE = 0.005, 1e-5
"""An objective may differ by half of its last printed digit, plus this share for the reconstructed data."""
_MULTIPLIER_TOLERANCE = 1e-3
"""The difference within which a λ agrees with Table 2. It allows for the reconstructed data."""
_DISCHARGE_TOLERANCE = 1e-3
"""The same for a discharge in Table 2."""


def _totals(results: list[Result], name: str) -> tuple[float, Reference]:
    recomputed, best = ((result.objectives or {})[name] for result in results)
    return recomputed, of(results[1], best)


def findings(paper: dict[str, Any], control: Control) -> Iterator[Finding]:
    system = System(load("dhillon").replace(weights=paper["weights"]))
    results = [solved(system, method, control) for method in _METHODS]
    for name, value in paper["objectives"].items():
        recomputed, best = _totals(results, name)
        note = f"the printed figure is {value / recomputed:.4f} of what its schedule gives" if name == "risk" else ""
        yield judged(
            f"Table 1: {name}", value, recomputed, best, _PRINTED_ROUNDING + _OBJECTIVE_TOLERANCE * value, DIFFERS, note
        )
    recomputed, other = (float(np.abs(np.subtract(inside(r).values("price"), paper["price"])).max()) for r in results)  # type: ignore[arg-type]
    yield judged("Table 2: largest difference in λ", 0, recomputed, of(results[1], other), _MULTIPLIER_TOLERANCE)
    for table, quantity, tolerance in ((2, "discharge", _DISCHARGE_TOLERANCE), (3, "power", 0.01)):
        recomputed, other = (deviation(result, quantity, paper[quantity]) for result in results)
        yield judged(
            f"Table {table}: largest difference in {quantity}", 0, recomputed, of(results[1], other), tolerance
        )

    stated = [
        solved(System(system.case.replace(uncertainty=paper["stated_uncertainty"])), m, control) for m in _METHODS
    ]
    note = (
        "it states variations of 0.01 and correlations of 0.2; its tables need 0.2 for power and a correlation of 0.1"
    )
    for name in ("cost", "risk"):
        recomputed, best = _totals(stated, name)
        yield judged(
            f"With the stated uncertainty: {name}", paper["objectives"][name], recomputed, best, 0.2, DIFFERS, note
        )
    yield from _equations(system, np.array([paper["power"][name] for name in system.names]))


def _equations(system: System, power: Array) -> Iterator[Finding]:
    """Evaluate each misprinted equation as printed, on the schedule of Table 3."""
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
