"""A result in a few lines, for the terminal and for notebooks."""

from html import escape

from hydrothermal.models.referee.objectives import cost_parts
from hydrothermal.models.referee.water import in_transit
from hydrothermal.solvers.results.verdict import Verdict, inside

_MEANING = {
    "optimal": "proven",
    "local": "the optimality conditions hold, with no proof",
    "feasible": "not shown to be optimal",
    "infeasible": "no schedule",
    "unsolved": "no schedule was found, and none was ruled out",
}
_MOST_VIOLATIONS = 10


def figure(value: float) -> str:
    return f"{value:,.4f}" if 1e-2 <= abs(value) < 1e15 else f"{value:.4g}"


def title(result: Verdict) -> str:
    failed_check = result.status == "infeasible" and result.objective is not None
    meaning = "this schedule fails the check" if failed_check else _MEANING[result.status]
    return f"{result.case.name or 'case'}: {result.status} ({meaning})"


def rows(result: Verdict, most_violations: int = _MOST_VIOLATIONS) -> list[tuple[str, str]]:
    """Labels and values."""
    ran = [result.method + (f" ({result.solver})" if result.solver else "")]
    ran += [] if result.iterations is None else [f"{result.iterations} iterations"]
    lines = [("method", ", ".join([*ran, f"{result.seconds:.3g} s"]))]
    if result.objective is not None:
        terms = " + ".join(name if w == 1 else f"{w:g} × {name}" for name, w in result.case.weights.items() if w)
        terms = "the model's own" if result.details.get("own_objective") else terms
        terms += ", maximised" if result.details.get("maximised") else ""
        lines.append(("objective", f"{figure(result.objective)} ({terms})"))
    if result.details.get("own_constraints"):
        lines.append(("holds for", "the case with the model's own constraints"))
    if result.bound is not None:
        lines.append(("bound", figure(result.bound) + ("" if result.gap is None else f" (gap {result.gap:.2g})")))
    units = {"cost": result.case.units.currency or "", "loss": "MWh", "risk": "MW²·h"}
    for name, value in (result.objectives or {}).items():
        if name != "loss" or result.case.losses:
            lines.append((name, f"{figure(value)} {units.get(name, '')}".rstrip()))
    lines += _operation_rows(result)
    if result.max_violation is not None:
        lines.append(("worst violation", f"{result.max_violation:.2g}"))
    if (evaluation := inside(result).evaluation) and (moving := sum(in_transit(evaluation).values())):
        lines.append(("still in the river", f"{figure(moving)} ({result.case.units.volume or 'volume'})"))
    if "prices" in result.details:
        lines.append(("prices", result.details["prices"]))
    lines += _audit_rows(result)
    mends = result.objective is None and bool(inside(result).outcome.mends)
    if result.message and not (mends and result.status == "infeasible"):
        lines.append(("note", result.message))
    for violation in result.violations[:most_violations]:
        lines.append(
            ("to mend", violation.advice)
            if mends
            else ("rounding" if violation.rounding else "violation", str(violation))
        )
    if len(result.violations) > most_violations:
        lines.append(("", f"and {len(result.violations) - most_violations} more"))
    return lines


def _operation_rows(result: Verdict) -> list[tuple[str, str]]:
    system, outcome, evaluation, _ = inside(result)
    if evaluation is None or not system.operated:
        return []
    lines, deficit = [], evaluation.derived["deficit"]
    if system.case.future_cost:
        lines.append(("cost of the future", figure(cost_parts(evaluation)["future_cost"])))
    if deficit.any():
        worst = f"most in period {deficit.argmax() + 1}, {figure(deficit.max())} MW"
        lines.append(("not served", f"{figure(float(deficit @ system.hours))} MWh, {worst}"))
    prices = (outcome.cap_price or {}).items()
    return lines + [(f"price of the {name} cap", figure(price)) for name, price in prices if price is not None]


def _audit_rows(result: Verdict) -> list[tuple[str, str]]:
    lines, details = [], result.details
    if "reference" in details and details["excess"] is not None:
        base = "best schedule found" if result.bound is None else "proven bound"
        base = "optimum" if details["reference"]["status"] == "optimal" else base
        lines.append(("excess", f"{details['excess']:+.4%} over the {base}"))
    if derived := details.get("derived"):
        lines.append(("derived", ", ".join(derived[:12]) + (", ..." if len(derived) > 12 else "")))
    if result.nearest is not None and result.nearest.objective is not None:
        moved = result.nearest.details["largest_change"]["power"]
        lines.append(
            ("nearest feasible", f"{figure(result.nearest.objective)}, no output moved by more than {moved:.4g} MW")
        )
    return lines


def text(result: Verdict, most_violations: int = _MOST_VIOLATIONS) -> str:
    return as_text(title(result), rows(result, most_violations))


def as_text(heading: str, lines: list[tuple[str, str]]) -> str:
    width = max((len(label) for label, _ in lines), default=0)
    return "\n".join([heading, *(f"  {label:<{width}}  {value}" for label, value in lines)])


def as_html(heading: str, lines: list[tuple[str, str]]) -> str:
    cell = 'style="text-align:left"'
    body = "".join(f"<tr><th {cell}>{escape(k)}</th><td {cell}>{escape(value)}</td></tr>" for k, value in lines)
    return f"<p><strong>{escape(heading)}</strong></p><table>{body}</table>"
