"""Limits on an objective's total."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import AfterValidator

from hydrothermal.data.schema.objectives import unknown_objectives
from hydrothermal.data.schema.raw import Finding, Raw
from hydrothermal.data.schema.values import FrozenDict, Name, NumberOrInf


def _finite(caps: dict[str, float]) -> FrozenDict[float]:
    return FrozenDict({name: cap for name, cap in caps.items() if cap < math.inf})


Caps = Annotated[dict[Name, NumberOrInf], AfterValidator(_finite)]
"""A cap of `inf` is no cap."""


def check(raw: Raw) -> Iterator[Finding]:
    return unknown_objectives(raw, "caps")
