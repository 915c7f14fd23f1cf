"""A schedule: the decisions from which the verifier derives every other quantity."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from hydrothermal.data.schema.quantities import DECISIONS
from hydrothermal.models.arrays import Array


class Schedule(Mapping[str, Array]):
    """An array shaped (..., unit, period) for each of `DECISIONS`, by name and as an attribute.

    A decision that no unit of the system has may be left out.
    """

    def __init__(self, power: Array, **others: Array) -> None:
        others["power"], nothing = power, power[..., :0, :]
        vars(self).update((quantity.name, others.pop(quantity.name, nothing)) for quantity in DECISIONS)
        if others:
            raise TypeError(f"not a decision: {', '.join(others)}")

    def __getitem__(self, name: str) -> Array:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(DECISIONS)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Array: ...

    def member(self, index: int) -> "Schedule":
        """Return one schedule of a batch."""
        return Schedule(**{name: values[index] for name, values in self.items()})
