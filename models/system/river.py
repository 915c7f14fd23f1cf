"""Water on its way from one reservoir to the next.

A release is constant within its period and arrives `delay` hours later. The verifier finds arrivals from the
cumulative release, and the Pyomo model from the overlaps of shifted periods, so that each checks the other.
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.plants import Reservoir
from hydrothermal.models.arrays import Array

_MIN_OVERLAP = 1e-13
"""An overlap shorter than this share of the horizon is rounding error between two edges that coincide."""


@dataclass(frozen=True)
class Reach:
    """The river below one reservoir. Amounts of water are in flow × hours."""

    source: int
    target: int
    delay: float
    edges: Array
    """The hour at which each period starts, and the end of the last."""
    past_arrival: Array
    """What arrives in each period of the water released before the horizon."""
    past_total: float
    """All that is in the river when the horizon starts."""
    carries: tuple[str, ...] = ("discharge", "spill")

    def share(self, release: Array, spill: Array | None) -> Array:
        """What goes down this reach, of every reservoir's discharge plus spill."""
        if spill is None or len(self.carries) == 2:
            return release[..., self.source, :]
        return (spill if self.carries == ("spill",) else release - spill)[..., self.source, :]

    def arrival(self, release: Array) -> Array:
        """What arrives in each period of a batch of releases, shaped (..., period), past releases included."""
        hours = np.diff(self.edges)
        sent = np.maximum(self.edges - self.delay, 0.0)
        period = np.minimum(np.searchsorted(self.edges, sent, side="right") - 1, len(hours) - 1)
        before = np.cumsum(release * hours, axis=-1) - release * hours
        arrived = before[..., period] + release[..., period] * (sent - self.edges[period])
        return np.diff(arrived, axis=-1) + self.past_arrival

    def still_under_way(self) -> tuple[Array, float]:
        """What has not arrived at the end: the hours of each period's release, and the amount of the past releases."""
        hours = np.clip(self.edges[1:] + self.delay - self.edges[-1], 0.0, np.diff(self.edges))
        hours[hours <= _MIN_OVERLAP * self.edges[-1]] = 0.0
        return hours, max(float(self.past_total - self.past_arrival.sum()), 0.0)

    def overlaps(self) -> tuple[Array, Array, Array]:
        """Triplets of arrival period, release period and the hours for which the one receives the other."""
        shifted = self.edges + self.delay
        cuts = np.unique(np.concatenate([self.edges, shifted]))
        cuts = cuts[(cuts >= self.delay) & (cuts <= self.edges[-1])]
        length = np.diff(cuts)
        real = length > _MIN_OVERLAP * self.edges[-1]
        middle = (cuts[:-1] + length / 2)[real]
        return np.searchsorted(self.edges, middle) - 1, np.searchsorted(shifted, middle) - 1, length[real]


class Way(NamedTuple):
    target: str
    delay: float
    carries: tuple[str, ...]
    past: str
    """The key that says what went this way before the horizon."""


def ways(plant: Reservoir) -> list[Way]:
    """Discharge and spill go together, unless the spill has a target or a delay of its own."""
    apart = (plant.spill_to, plant.spill_delay) != (None, None)
    carried = ("discharge",) if apart else ("discharge", "spill")
    found = [Way(plant.downstream, plant.delay, carried, "past_release")] if plant.downstream else []
    if apart and (target := plant.spill_to or plant.downstream):
        found.append(Way(target, plant.spill_delay or 0.0, ("spill",), "past_spill"))
    return found


def past_releases(plant: Reservoir, way: Way, first_period: float) -> tuple[Array, Array]:
    """The flows before the horizon, oldest first, and the hours that each lasted."""
    if not isinstance(flows := getattr(plant, way.past), tuple):
        return np.array([flows]), np.array([way.delay])
    return np.array(flows), np.array(plant.past_hours or [first_period] * len(flows))


def reaches(case: Case, hours: Array) -> list[Reach]:
    """Every reach of the case, each before those downstream of it."""
    index = {plant.name: i for i, plant in enumerate(case.reservoir)}
    edges = np.concatenate([[0.0], np.cumsum(hours)])
    found = []
    for source in upstream_first(case):
        for way in ways(plant := case.reservoir[source]):
            flows, lengths = past_releases(plant, way, hours[0])
            ago = np.concatenate([[0.0], np.cumsum(lengths[::-1])])
            since = np.concatenate([[0.0], np.cumsum((flows * lengths)[::-1])])
            to_come = np.interp(way.delay - edges, ago, since)
            found.append(Reach(source, index[way.target], way.delay, edges, -np.diff(to_come), to_come[0], way.carries))
    return found


def distances_to_sea(case: Case) -> list[int]:
    """How many reservoirs lie below each one, on its longest way."""
    below = {plant.name: [way.target for way in ways(plant)] for plant in case.reservoir}
    distances: dict[str, int] = {}
    for name in TopologicalSorter(below).static_order():
        distances[name] = 1 + max((distances[target] for target in below[name]), default=-1)
    return [distances[name] for name in below]


def upstream_first(case: Case) -> list[int]:
    distances = distances_to_sea(case)
    return sorted(range(len(distances)), key=lambda i: -distances[i])
