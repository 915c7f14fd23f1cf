"""The cost as a producer sees it: what is earned and spent, and the change in the value of the water."""

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier.commitment import switching_costs
from hydrothermal.models.verifier.markets import market_costs
from hydrothermal.models.verifier.objectives import by_periods, cost_parts
from hydrothermal.models.verifier.reading import Reading
from hydrothermal.models.verifier.river import routes
from hydrothermal.models.verifier.state import State
from hydrothermal.models.verifier.water import valued_volume


def _initial_volume(reading: Reading) -> Array:
    """By reservoir, the initial volume. Water in transit counts at the start wherever it counts at the end."""
    volume = np.array([plant.v_initial for plant in reading.case.reservoir], dtype=float)
    for route in routes(reading):
        if reading.case.reservoir[route.source].value_in_transit:
            volume[route.target] += route.initial
    return volume


def _water_value(reading: Reading, volume: Array) -> float:
    """The end values of these volumes, less the greatest of the cuts."""
    case, held = reading.case, dict(zip(reading.names_of("reservoir"), volume.tolist()))
    cuts = (cut.constant + sum(slope * held[name] for name, slope in cut.slopes.items()) for cut in case.future_cost)
    return sum((plant.end_value or 0.0) * held[plant.name] for plant in case.reservoir) - max(cuts, default=0.0)


def earnings(state: State) -> dict[str, float]:
    """The parts of a single schedule's earnings, with costs negative, and their sum as `net`.

    `net` is minus the cost, less the value of the initial water. That value is the same for all schedules of a case.
    """
    reading, case, parts = state.reading, state.reading.case, cost_parts(state)
    found = {"income": -float(market_costs(state).sum())}
    found["starts"] = -float(switching_costs(state).sum())
    if any(plant.spill_cost for plant in case.reservoir):
        found["spill"] = -parts["spill_cost"]
    if case.deficit_cost is not None:
        found["deficit"] = -parts["deficit"]
    if case.thermal:
        found["fuel"] = -float(by_periods(state, "cost").sum()) - sum(found.values())
    found["water"] = _water_value(reading, valued_volume(state)) - _water_value(reading, _initial_volume(reading))
    return {key: value + 0.0 for key, value in (found | {"net": sum(found.values())}).items()}
