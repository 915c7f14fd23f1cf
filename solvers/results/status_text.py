"""How far a result is proven, in the words that every summary, table, figure and progress line uses."""

import math

from hydrothermal.solvers.control import DEFAULT_GAP
from hydrothermal.solvers.results.verdict import Verdict

PERCENT = "z,.4%"
"""The format of a gap or an excess. Its last digit is the default `gap`."""

_UNPROVEN = {
    "local": "the optimality conditions hold, but no bound is proven",
    "feasible": "no bound is proven",
    "infeasible": "no schedule",
    "unsolved": "no schedule was found, and none was ruled out",
}


def gap_text(gap: float) -> str:
    """Rounded up, so that the claim stays true."""
    return format(math.ceil(round(gap * 1e6, 6)) / 1e6 if math.isfinite(gap * 1e6) else gap, PERCENT)


def is_optimum(result: Verdict) -> bool:
    """The status `optimal` alone does not say so, since a caller may ask for any gap."""
    return result.status == "optimal" and result.gap is not None and result.gap <= DEFAULT_GAP


def brief(result: Verdict) -> str:
    """For a cell of a table."""
    if result.gap is None or is_optimum(result):
        return result.status
    return f"gap {gap_text(result.gap)}"


def status_and_gap(result: Verdict) -> str:
    if is_optimum(result):
        return "optimal (proven)"
    if result.gap is not None:
        return f"proven to a gap of {gap_text(result.gap)} (status {result.status})"
    if result.status == "infeasible" and result.objective is not None:
        return "infeasible (this schedule fails the check)"
    if result.details.get("unbounded"):
        return f"{result.status} (the objective is unbounded)"
    if result.feasible and result.bound is not None:
        return f"{result.status} (only by a looser tolerance, since it lies below the proven bound)"
    return f"{result.status} ({_UNPROVEN[result.status]})"
