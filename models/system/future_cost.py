"""The cuts that give the future cost from the final volumes."""

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array, column


class FutureCost:
    """`slopes` is shaped (cut, reservoir)."""

    def __init__(self, case: Case) -> None:
        cuts, names = case.future_cost, [plant.name for plant in case.reservoir]
        self.constants: Array = column(cuts, "constant")[:, 0]
        slopes = [[cut.slopes.get(name, 0.0) for name in names] for cut in cuts]
        self.slopes: Array = np.array(slopes).reshape(len(cuts), len(names))

    def at(self, final_volume: Array) -> Array:
        if not len(self.constants):
            return np.zeros(final_volume.shape[:-1])
        return (self.constants + final_volume @ self.slopes.T).max(axis=-1)
