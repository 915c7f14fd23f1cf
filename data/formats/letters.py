"""Curves whose terms are called a, b and c. Half the field means a·P² + b·P + c, and the other half a + b·P + c·P²."""

from collections.abc import Iterator
from typing import Any

from hydrothermal.data.errors import Location, brief

_CURVES = {"thermal": "cost", "hydro": "discharge", "wind": "curve"}


def _lettered(raw: dict[str, Any]) -> Iterator[tuple[Location, dict[str, Any]]]:
    for kind, key in _CURVES.items():
        for index, unit in enumerate(raw[kind] if isinstance(raw.get(kind), list) else ()):
            if not isinstance(unit, dict):
                continue
            emissions = unit["emissions"] if isinstance(unit.get("emissions"), dict) else {}
            for at, curve in [((key,), unit.get(key)), *((("emissions", name), c) for name, c in emissions.items())]:
                if (
                    isinstance(curve, dict)
                    and curve.keys() & set("abc")
                    and not curve.keys() & {"quadratic", "linear", "constant"}
                ):
                    yield (kind, index, *at), curve


def name_the_terms(raw: dict[str, Any], square_term: str | None) -> tuple[Location, str] | None:
    """Rename the terms. Without `square_term`, also return the first such curve and a message with both readings."""
    refusal = None
    for location, curve in _lettered(raw):
        a, b, c = (brief(curve.get(letter, 0)) for letter in "abc")
        if square_term is None and refusal is None:
            readings = f"a·P² + b·P + c = {a}·P² + {b}·P + {c}, or a + b·P + c·P² = {a} + {b}·P + {c}·P²"
            fix = "give --square-term a or c (square_term= in Python), or name the terms quadratic, linear, constant"
            refusal = location, f"a, b, c could mean {readings}; {fix}"
        for letter, term in zip("cba" if square_term == "c" else "abc", ("quadratic", "linear", "constant")):
            if letter in curve:
                curve[term] = curve.pop(letter)
    return refusal
