"""How deep an output or a discharge lies in a prohibited zone."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.referee.common import Residual, State, judged


def residuals(state: State) -> Iterator[Residual]:
    system, schedule = state.system, state.schedule
    for constraint, plants, values, measure in (
        ("prohibited_power", system.case.thermal, schedule.power, "MW"),
        ("prohibited_discharge", system.case.reservoir, schedule.discharge, system.measure("flow")),
    ):
        for i, plant in enumerate(plants):
            for low, high in getattr(plant, constraint):
                value = values[..., i : i + 1, :]
                row = i if values is schedule.power else system.reservoir.start + i
                depth = np.maximum(np.minimum(value - low, high - value), 0.0) * system.available[row]
                scale = system.peak if values is schedule.power else state.flow_scale[..., i : i + 1, :]
                yield Residual(constraint, [system.names[row]], depth, judged(value, scale), measure, direction=None)
