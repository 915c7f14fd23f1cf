"""The verification of a schedule of a `System`."""

from functools import cached_property

from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.verifier import water
from hydrothermal.models.verifier.verification import Verification


class Evaluation(Verification):
    def __init__(self, system: System, schedule: Schedule) -> None:
        super().__init__(system.reading, schedule)
        self._system, self.loss, self.volume = system, self.derived["loss"], self.derived["volume"]

    @cached_property
    def system(self) -> System:
        return self._system.as_committed(self.schedule.on) if self._system.commitments else self._system

    def volume_size(self, quantity: Array) -> Array:
        return water.volume_size(self, quantity)
