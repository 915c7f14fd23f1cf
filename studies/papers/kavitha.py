"""Kavitha and Ratchagar: Newton's method on the water multipliers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrothermal.data.formats.reading import load
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.studies.papers.findings import DIFFERS, MISPRINT, Finding, deviation, judged, of, solved, water_values

CASES = ("kavitha-1", "kavitha-2", "kavitha-3")
_GAMMA_TOLERANCE = 1e-4
"""The difference within which a γ agrees with the printed one, which is rounded."""
_RESIDUAL_TOLERANCE = 1e-3
"""A correct equation would have a smaller residual than this at the computed optimum."""


def findings(paper: dict[str, Any], control: Control) -> Iterator[Finding]:
    for number, name in enumerate(CASES, 1):
        system, printed = System(load(name)), paper[name]
        by_newton, by_ipopt = solved(system, "newton", control), solved(system, "ipopt", control)
        yield judged(f"Problem {number}: cost", printed["cost"], by_newton.objective, of(by_ipopt), 0.01)
        for plant, value in printed["water_value"].items():
            yield judged(
                f"Problem {number}: γ of {plant}",
                value,
                water_values(by_newton)[plant],
                of(by_ipopt, water_values(by_ipopt)[plant]),
                _GAMMA_TOLERANCE,
            )
        differences = [deviation(result, "power", printed["power"]) for result in (by_newton, by_ipopt)]
        yield judged(f"Table {number}: largest difference, MW", 0, differences[0], of(by_ipopt, differences[1]), 0.01)
        note = "judged to within one, as the paper gives no stopping tolerance; ours is 1e-9"
        yield judged(f"Problem {number}: iterations", paper["iterations"], by_newton.iterations, None, 1, DIFFERS, note)
    yield from _stated_water(system, printed, control)
    yield from _equations(solved(System(load(CASES[0])), "newton", control), control)


def _stated_water(system: System, printed: dict[str, Any], control: Control) -> Iterator[Finding]:
    case = system.case
    for plant, water in printed["stated_water"].items():
        case = case.replace_unit(plant, water=water, spill=printed["stated_spill"][plant])
        used = sum(printed["discharge"][plant])
        note = f"Table 3 discharges 99% of {used / 0.99:,.0f}"
        yield judged(
            f"Problem 3: water of {plant}", water - printed["stated_spill"][plant], used, None, 0.01, DIFFERS, note
        )
    by_newton, by_ipopt = (solved(System(case), method, control) for method in ("newton", "ipopt"))
    yield judged(
        "Problem 3: cost with the stated water",
        printed["cost"],
        by_newton.objective,
        of(by_ipopt),
        0.01,
        DIFFERS,
        "the printed cost needs the water of Table 3",
    )


def _equations(result: Result, control: Control) -> Iterator[Finding]:
    """Evaluate the paper's equations as printed on problem 1, which has one unit of each kind."""
    system = inside(result).system
    (a, b, _), (alpha, beta, delta) = (
        system.objectives.curves["cost"].ravel(),
        system.fixed_head.discharge_curve.ravel(),
    )
    gamma, c, d = water_values(result)["H1"], 1 / (2 * alpha), beta / (2 * alpha)
    total = 1 / (2 * a) + c / gamma
    price = (system.demand + b / (2 * a) + d) / total
    left = alpha * (c / gamma) ** 2 * np.sum(price**2) + (beta - 2 * d * alpha) * c / gamma * total * price.sum()
    left += total**2 * (24 * (alpha * d**2 - beta * d + delta) - system.fixed_head.water[0])
    note = "it scales only some terms by a common factor, and assumes 24 one-hour periods; equation 24 is right"
    yield judged("Equation 26 at the optimum", 0, float(left), None, _RESIDUAL_TOLERANCE, MISPRINT, note)

    share = float(system.demand.mean()) / 2
    note = "it writes the hydro coefficients α, β for the thermal a, b"
    yield judged(
        "Step 1: starting λ",
        float(2 * alpha * share + beta),
        float(2 * a * share + b),
        of(result, float(price.mean())),
        0.01,
        MISPRINT,
        note,
    )

    limit = float(np.floor(np.max((price - b) / (2 * a)) - 20))
    unlimited = float(np.max((price - b) / (2 * a)))
    capped = solved(System(system.case.replace_unit("T1", p_max=limit)), "ipopt", control)
    peak = of(capped, float(inside(capped).columns()["power:T1"].max()))
    note = "equations 20 to 22 ignore limits; the limit is ours, and `newton` keeps to it"
    yield judged(f"Peak of T1 under a limit of {limit:g} MW", limit, unlimited, peak, 0.01, DIFFERS, note)
