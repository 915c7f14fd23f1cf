"""Bayón and Suárez: Ritz's method on two chains of reservoirs."""

from collections.abc import Iterator
from typing import Any

from hydrothermal.data.formats.reading import load
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.studies.papers.findings import AGREES, DIFFERS, MISPRINT, Finding, judged, of, solved
from hydrothermal.studies.tradeoff.loss_price import four_studies, loss_price

CASES = ("bayon",)
_MW_PER_FLOW_AND_HEAD = 9.81e-3 / 3600
"""The output of an ideal turbine, per m³/h of flow and metre of head."""
_FOOT = 0.3048
_RITZ_TOLERANCE = 1e-4
"""The relative difference within which Ritz agrees with IPOPT. It allows for the truncation of the expansion."""


def findings(paper: dict[str, Any], control: Control) -> Iterator[Finding]:
    system = System(load("bayon"))
    shares = paper["weights"]["cost"], paper["weights"]["emission"], paper["weights"]["loss"]

    def studies(method: str) -> dict[str, Result]:
        return four_studies(system.case, shares, lambda w: solved(system.with_weights(dict(w)), method, control))

    by_ritz, by_ipopt = studies("ritz"), studies("ipopt")
    for table, quantity, tolerance, note in (
        ("I", "power", 0.002, "the assumed load of hour 1 follows from the tables, so only the split is tested"),
        ("II", "discharge", 0.015, "within 1.5%, on the assumed load curve and river"),
    ):
        first = [
            {name: float(row[0]) for name, row in (inside(s["cost"]).by_unit(quantity) or {}).items()}
            for s in (by_ritz, by_ipopt)
        ]
        for name, value in paper[f"first_{quantity}"].items():
            yield judged(
                f"Table {table}: first {quantity} of {name}",
                value,
                first[0][name],
                of(by_ipopt["cost"], first[1][name]),
                tolerance * value,
                note=note,
            )
    pairs = {f"Least {name} objective": (by_ritz[name].objective, of(by_ipopt[name])) for name in by_ritz}
    pairs["Loss price φ"] = loss_price(by_ritz["cost"]), of(by_ipopt["cost"], loss_price(by_ipopt["cost"]))
    for item, (recomputed, reference) in pairs.items():
        verdict = (
            AGREES
            if recomputed and reference.value and abs(recomputed / reference.value - 1) <= _RITZ_TOLERANCE
            else DIFFERS
        )
        yield Finding(
            item, None, recomputed, reference, verdict, "the paper has figures only; Ritz is judged against IPOPT"
        )
    in_metres = 1 / (paper["efficiency_of_h1"] * _MW_PER_FLOW_AND_HEAD)
    verdict = MISPRINT if in_metres < 1 < in_metres / _FOOT**4 else AGREES
    note = f"G is labelled in feet, which gives an efficiency above 1; in metres it gives {in_metres:.2f}"
    yield Finding("Efficiency of H1 implied by G", None, in_metres / _FOOT**4, None, verdict, note)
