"""How deep an output or a discharge lies in a prohibited zone."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.verifier.residual import Residual, floored
from hydrothermal.models.verifier.state import State


def residuals(state: State) -> Iterator[Residual]:
    reading, schedule = state.reading, state.schedule
    for constraint, kind, values, measure in (
        ("prohibited_power", "thermal", schedule.power, "MW"),
        ("prohibited_discharge", "reservoir", schedule.discharge, reading.measure("flow")),
    ):
        for i, plant in enumerate(getattr(reading.case, kind)):
            for low, high in getattr(plant, constraint):
                value = values[..., i : i + 1, :]
                depth = np.maximum(np.minimum(value - low, high - value), 0.0) * state.running[reading.row[plant.name]]
                scale = state.power_scale if values is schedule.power else state.flow_scale[..., i : i + 1, :]
                yield Residual(constraint, [plant.name], depth, floored(value, scale), measure, direction=None)
