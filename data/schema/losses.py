"""Transmission losses by Kron's formula."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, square
from hydrothermal.data.schema.values import Name, Number, Part, Positive, field


class Losses(Part):
    """Kron's formula `PᵀBP + B0·P + B00`."""

    units: tuple[Name, ...] = field("The order of the rows; units not named cause no loss")
    B: tuple[tuple[Number, ...], ...] = field("Square matrix, used as given", "1/MW")
    B0: tuple[Number, ...] | None = field("One linear coefficient per unit", default=None)
    B00: Number = field("Constant loss", "MW", 0.0)
    base_mva: Positive | None = field("If given, `B` and `B00` are per unit on this base", "MVA", None)


def check(raw: Raw) -> Iterator[Finding]:
    losses = raw.get("losses") or {}
    yield from square(raw, ("losses",), losses, "B")
    if losses.get("B0") is not None and losses.get("units") is not None and len(losses["B0"]) != len(losses["units"]):
        yield ("losses", "B0"), f"has {len(losses['B0'])} values but `units` names {len(losses['units'])}"
