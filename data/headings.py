"""The words and the unit in a column's header."""

import re
import unicodedata
from contextlib import suppress
from typing import get_args

from hydrothermal.data.schema import units


def squeezed(text: str) -> str:
    """A header without case, spaces or punctuation: `P min`, `PMIN` and `p_min` are the same."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).lower())


def split_unit(header: str) -> tuple[str, str | None]:
    """`Load (MW)` and `Load [MW]` as the name and the unit. So too a unit in square brackets with words after it."""
    inner = re.fullmatch(r"(.*?\S)\s*\[([^\[\]]*)\]([^()\[\]]+)", header[:1000], re.DOTALL)
    if inner and measure_in(inner[2]):
        return f"{inner[1]} {inner[3].strip()}".strip(), inner[2].strip()
    match = re.fullmatch(r"(.*?\S)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])", header[:1000], re.DOTALL)
    return (match[1], (match[2] or match[3] or "").strip() or None) if match else (header, None)


def measure_in(text: str) -> str | None:
    """The unit, if the text is nothing but one: `MW`, `(m³/s)`, `[$/MWh]` or `in GW`."""
    unit = re.sub(r"^in |^[(\[](.*)[)\]]$", r"\1", text.strip()[:100]).strip()
    for dimension in get_args(units.Dimension):
        with suppress(ValueError):
            units.size(unit, dimension)
            return unit
    return (
        unit
        if re.fullmatch(r"(?:1|[^\d:][^:]{0,11})?/[^\d:][^:]{0,15}|[kMG]Wh|[kMG]VA|c?m|ft|masl|p\.?u\.?|[%$€£]", unit)
        else None
    )
