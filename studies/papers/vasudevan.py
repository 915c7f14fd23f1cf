"""Vasudevan and Aravindhababu: the closed-form dispatch with wind."""

from collections.abc import Iterator
from typing import Any

from hydrothermal.data.formats.reading import load
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.studies.papers.findings import DIFFERS, MISPRINT, Finding, corrected, judged, of, solved, water_values

CASES = ("vasudevan-1", "vasudevan-2", "vasudevan-3", "vasudevan-4")


def findings(paper: dict[str, Any], control: Control) -> Iterator[Finding]:
    for number, name in enumerate(CASES, 1):
        system, printed = System(load(name)), paper["cost"][name]
        reference = of(solved(system, "ipopt", control))
        best = reference.value or 0.0
        classical = solved(system, "lambda-gamma", control).objective
        note = f"the printed cost is {printed / best - 1:+.4%} from the optimum of the reconstructed data"
        yield judged(f"Problem {number}: cost by λ-γ iteration", printed, classical, reference, 0.01, note=note)
        proposed = solved(system, "analytic", control, losses="paper").objective or 0.0
        note = f"without penalty factors its method ends {proposed / best - 1:.4%} above the optimum"
        yield judged(f"Problem {number}: cost by its own method", printed, proposed, reference, 0.01, DIFFERS, note)
    yield from _equations(System(load(CASES[0])), paper["cost"][CASES[0]], control)


def _equations(system: System, printed: float, control: Control) -> Iterator[Finding]:
    wind, best = system.p_max[system.wind].sum(axis=0), solved(system, "ipopt", control)
    added = solved(System(system.case.replace(demand=system.demand + wind, wind=[])), "lambda-gamma", control)
    note = "as printed it adds the wind to the demand; wind lowers the net demand"
    yield judged("Equation 2: cost of problem 1", printed, added.objective, of(best), 0.01, MISPRINT, note)

    gamma, net = water_values(best)["H1"], float(system.demand[0] - wind[0])
    curves = [system.objectives.curves["cost"].ravel(), gamma * system.fixed_head.discharge_curve.ravel()]
    rho, sigma = sum(b / (2 * a) for a, b, _ in curves), sum(1 / (2 * a) for a, _, _ in curves)
    as_printed, right = (
        float(sum((net + sign * rho - b * sigma) / (2 * a * sigma) for a, b, _ in curves)) for sign in (-1, 1)
    )
    note = "the outputs sum to the net demand with P = (D + ρ − b′σ)/(2a′σ), not with − ρ"
    yield judged("Equation 20: sum of outputs in hour 1", net, as_printed, corrected(right), 0.01, MISPRINT, note)
