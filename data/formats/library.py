"""The best known costs and bounds of the bundled cases. They are used to score solves, so no solver may read them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hydrothermal.data.case import Case
from hydrothermal.data.formats import reading
from hydrothermal.data.formats.files import read_document

FIGURES = Path(__file__).parent.parent / "best" / "figures.toml"


@dataclass(frozen=True)
class BestKnown:
    """The least verified objective, rounded up, and the greatest proven bound, rounded down."""

    cost: float
    bound: float


def best_known(case: Case) -> BestKnown | None:
    """The record of a case that equals a bundled one. A changed case has none, even if it kept the name."""
    record = _records().get(case.name)
    return record if record and case == reading.bundled(case.name) else None


def read_figures(path: Path) -> dict[str, BestKnown]:
    """The records in a `figures.toml`, by the name of their case."""
    return {name: BestKnown(**figures) for name, figures in read_document(path).items()}


@cache
def _records() -> dict[str, BestKnown]:
    return read_figures(FIGURES)
