"""A result in a few lines, for the terminal and for notebooks."""

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hydrothermal.solvers.result import Result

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


def title(result: "Result") -> str:
    return f"{result.case.name or 'case'}: {result.status} ({_MEANING[result.status]})"


def rows(result: "Result") -> list[tuple[str, str]]:
    """Labels and values."""
    ran = [result.method + (f" ({result.solver})" if result.solver else "")]
    ran += [] if result.iterations is None else [f"{result.iterations} iterations"]
    lines = [("method", ", ".join([*ran, f"{result.seconds:.3g} s"]))]
    if result.objective is not None:
        terms = " + ".join(name if w == 1 else f"{w:g} × {name}" for name, w in result.case.weights.items() if w)
        terms = "the model's own" if result.details.get("own_objective") else terms
        lines.append(("objective", f"{figure(result.objective)} ({terms})"))
    if result.bound is not None:
        lines.append(("bound", figure(result.bound) + ("" if result.gap is None else f" (gap {result.gap:.2g})")))
    units = {"cost": result.case.units.currency or "", "loss": "MWh", "risk": "MW²·h"}
    for name, value in (result.objectives or {}).items():
        if name != "loss" or result.case.losses:
            lines.append((name, f"{figure(value)} {units.get(name, '')}".rstrip()))
    if result.max_violation is not None:
        lines.append(("worst violation", f"{result.max_violation:.2g}"))
    if moving := sum((result.in_transit or {}).values()):
        lines.append(("still in the river", f"{figure(moving)} ({result.case.units.volume or 'volume'})"))
    if "prices" in result.details:
        lines.append(("prices", result.details["prices"]))
    mends = result.objective is None and bool(result._outcome.mends)
    if result.message and not (mends and result.status == "infeasible"):
        lines.append(("note", result.message))
    lines += [("to mend", v.advice) if mends else ("violation", str(v)) for v in result.violations[:_MOST_VIOLATIONS]]
    if len(result.violations) > _MOST_VIOLATIONS:
        lines.append(("", f"and {len(result.violations) - _MOST_VIOLATIONS} more"))
    return lines


def text(result: "Result") -> str:
    lines = rows(result)
    width = max(len(label) for label, _ in lines)
    return "\n".join([title(result), *(f"  {label:<{width}}  {value}" for label, value in lines)])


def html(result: "Result") -> str:
    cell = 'style="text-align:left"'
    body = "".join(f"<tr><th {cell}>{escape(k)}</th><td {cell}>{escape(value)}</td></tr>" for k, value in rows(result))
    return f"<p><strong>{escape(title(result))}</strong></p><table>{body}</table>"
