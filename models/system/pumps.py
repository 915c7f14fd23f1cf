"""The pumps' limits, and the reservoirs that they join."""

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array, by_period


class Pumps:
    def __init__(self, case: Case, available: Array) -> None:
        self.q_max: Array = np.where(available, by_period(case.pump, "q_max"), 0.0)
        self.links: Array = np.zeros((len(case.reservoir), len(case.pump)))
        """By reservoir and pump: 1 at the target, and −1 at the source."""
        names = [plant.name for plant in case.reservoir]
        for i, pump in enumerate(case.pump):
            self.links[[names.index(pump.target), names.index(pump.source)], i] = 1, -1

    def net_flow_range(self, most: Array) -> tuple[Array, Array]:
        """By reservoir, the most that pumps with these limits take from it, as a negative flow, and bring to it."""
        taken, brought = (np.where((self.links == end)[..., None], most, 0.0).sum(axis=1) for end in (-1, 1))
        return -taken, brought
