"""The thermal units' valve points."""

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array, by_period, column


class ValvePoints:
    """Columns by thermal unit. A unit without valve points has an amplitude of zero."""

    def __init__(self, case: Case, available: Array) -> None:
        valves = [unit.valve for unit in case.thermal]
        self.frequency: Array = np.abs(column(valves, "frequency", 0.0))
        self.amplitude: Array = np.abs(column(valves, "amplitude", 0.0)) * (self.frequency > 0)
        self.first_point: Array = np.where(self.amplitude > 0, by_period(case.thermal, "p_min")[:, :1], 0.0)
        self.origin: Array = self.first_point * available
        """By period, the output from which the model counts valve points. In an outage that is zero."""

    def cost(self, thermal: Array, units: slice) -> Array:
        return self.amplitude[units] * np.abs(np.sin(self.frequency[units] * (self.first_point[units] - thermal)))
