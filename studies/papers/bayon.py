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
"""Of an ideal turbine, per m³/h and metre."""
_FOOT = 0.3048


def findings(paper: dict[str, Any], control: Control) -> Iterator[Finding]:
    system = System(load("bayon"))
    shares = paper["weights"]["cost"], paper["weights"]["emission"], paper["weights"]["loss"]

    def studies(method: str) -> dict[str, Result]:
        return four_studies(system.case, shares, lambda w: solved(system.with_weights(dict(w)), method, control))

    own, best = studies("ritz"), studies("ipopt")
    for table, quantity, within, note in (
        ("I", "power", 0.002, "the assumed load of hour 1 follows from the tables, so only the split is tested"),
        ("II", "discharge", 0.015, "within 1.5%, on the assumed load curve and river"),
    ):
        first = [
            {name: float(row[0]) for name, row in (inside(s["cost"]).by_unit(quantity) or {}).items()}
            for s in (own, best)
        ]
        for name, value in paper[f"first_{quantity}"].items():
            yield judged(
                f"Table {table}: first {quantity} of {name}",
                value,
                first[0][name],
                of(best["cost"], first[1][name]),
                within * value,
                note=note,
            )
    pairs = {f"Least {name} objective": (own[name].objective, of(best[name])) for name in own}
    pairs["Loss price φ"] = loss_price(own["cost"]), of(best["cost"], loss_price(best["cost"]))
    for item, (ours, reference) in pairs.items():
        verdict = AGREES if ours and reference.value and abs(ours / reference.value - 1) <= 1e-4 else DIFFERS
        yield Finding(item, None, ours, reference, verdict, "the paper has figures only; Ritz is judged against IPOPT")
    in_metres = 1 / (paper["efficiency_of_h1"] * _MW_PER_FLOW_AND_HEAD)
    verdict = MISPRINT if in_metres < 1 < in_metres / _FOOT**4 else AGREES
    note = f"G is labelled in feet, which gives an efficiency above 1; in metres it gives {in_metres:.2f}"
    yield Finding("Efficiency of H1 implied by G", None, in_metres / _FOOT**4, None, verdict, note)
