"""Water between two reservoirs, from the cumulative release. The Pyomo model works from overlapping periods instead."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.verifier.reading import Reading, once


class Route(NamedTuple):
    """From one reservoir to the next. Amounts of water are volumes."""

    source: int
    target: int
    carries: tuple[str, ...]
    period: Array
    part: Array
    """At the start and at each period's end, the water that arrives left in this period, after this share of it."""
    earlier: Array
    """At the same times, what has arrived of the water that was released before the horizon."""
    initial: float
    """What is in the river when the horizon starts."""

    def released(self, reading: Reading, schedule: Schedule) -> Array:
        return sum(schedule[flow][..., self.source, :] for flow in self.carries) * reading.spans

    def arrived(self, released: Array) -> Array:
        """Cumulative, at each period's end."""
        by_then = np.cumsum(released, axis=-1)[..., self.period] - released[..., self.period] * (1 - self.part)
        return (by_then + self.earlier)[..., 1:]


@once
def routes(reading: Reading) -> list[Route]:
    """Discharge and spill go together, unless the spill has a target or a delay of its own."""
    number, found = {name: i for i, name in enumerate(reading.names_of("reservoir"))}, []
    times = np.r_[0.0, np.cumsum(reading.hours)]
    for source, plant in enumerate(reading.case.reservoir):
        ways: list[tuple[str | None, float, tuple[str, ...], float | tuple[float, ...]]]
        ways = [(plant.downstream, plant.delay, ("discharge", "spill"), plant.past_release)]
        if plant.spill_to is not None or plant.spill_delay is not None:
            ways = [
                (plant.downstream, plant.delay, ("discharge",), plant.past_release),
                (plant.spill_to or plant.downstream, plant.spill_delay or 0.0, ("spill",), plant.past_spill),
            ]
        for target, delay, carries, past in (way for way in ways if way[0]):
            left = np.maximum(times - delay, 0.0)
            period = np.clip(np.searchsorted(times, left) - 1, 0, reading.periods - 1)
            lengths = (plant.past_hours or [reading.hours[0]] * len(past)) if isinstance(past, tuple) else [delay]
            past_times = np.r_[0.0, np.cumsum(lengths)] - sum(lengths)
            sent = reading.case.volume_per_flow_hour * np.r_[0.0, np.cumsum(np.multiply(past, lengths))]
            earlier = np.interp(times - delay, past_times, sent)
            part = (left - times[period]) / reading.hours[period]
            found.append(
                Route(source, number[str(target)], carries, period, part, earlier - earlier[0], sent[-1] - earlier[0])
            )
    return found
