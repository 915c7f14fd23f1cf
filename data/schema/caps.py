"""Limits on an objective's total."""

from collections.abc import Iterator

from hydrothermal.data.schema.objectives import unknown_objectives
from hydrothermal.data.schema.raw import Finding, Raw


def check(raw: Raw) -> Iterator[Finding]:
    return unknown_objectives(raw, "caps")
