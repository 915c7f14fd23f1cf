"""The volumes, outflows and heads that each reservoir of a valid case can reach, and the curves' shapes over them.

The ranges are wide estimates, made to check the data. The solvers derive their own.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

from hydrothermal.data.schema.level_curves import LevelCurve
from hydrothermal.data.schema.raw import Finding
from hydrothermal.data.schema.units import factor

FAR = 100.0
"""A limit this many times beyond what the water or a table can reach is read as no limit."""
GREATEST_TAILWATER_FALL = 1.0
"""Metres. A fitted polynomial may dip a little. One that falls by more is being used outside its range."""
WEIGHT_OF_WATER = 0.00981
"""MW per m³/s and metre of head."""
_LEVEL_TOLERANCE = 1e-6
"""Metres. A volume may pass the top of a polynomial by the verifier's tolerance, where the level falls by less."""
_LEAST_EFFICIENCY = 0.5
"""Assumed in estimating a turbine's greatest flow from its `p_max` alone."""


def greatest(limit: float | tuple[float, ...] | None) -> float:
    return math.inf if limit is None else max(limit) if isinstance(limit, tuple) else limit


def least(limit: float | tuple[float, ...]) -> float:
    return min(limit) if isinstance(limit, tuple) else limit


def flow_limit(turbine: Any) -> float:
    """Return the greatest flow that a turbine's `q_max` and its hill chart allow."""
    return float(min([greatest(turbine.q_max), *(curve.points[-1][0] for curve in turbine.efficiency_curves)]))


def greatest_fall(samples: list[tuple[float, float]]) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the two points, in order, between which a function falls most."""
    peak, found = samples[0], (samples[0], samples[0])
    for point in samples:
        peak = point if point[1] > peak[1] else peak
        if peak[1] - point[1] > found[0][1] - found[1][1]:
            found = peak, point
    return found


class Site:
    """A reservoir with a level curve. `sites` has all of them by name."""

    def __init__(self, case: Any, index: int, sites: dict[str, "Site"]) -> None:
        self.case, self.index, self.plant, self._sites = case, index, case.reservoir[index], sites
        self.level = LevelCurve(self.plant.level_points, self.plant.level_polynomial)
        self.turbines = [turbine for turbine in case.turbine if turbine.reservoir == self.plant.name]

    @cached_property
    def water(self) -> float:
        """All the water that this reservoir and those that feed it hold or receive."""
        case, feeders = self.case, dict[str, list[str]]()
        links = [(plant.name, target) for plant in case.reservoir for target in (plant.downstream, plant.spill_to)]
        for source, target in (*links, *((pump.source, pump.target) for pump in case.pump)):
            feeders.setdefault(target, []).append(source)
        names, pending = {self.plant.name}, [self.plant.name]
        while pending:
            pending += (new := set(feeders.get(pending.pop(), ())) - names)
            names |= new
        total, hours = 0.0, case.series(case.hours)
        for plant in (plant for plant in case.reservoir if plant.name in names):
            inflow = sum(max(flow, 0.0) * length for flow, length in zip(case.series(plant.inflow), hours))
            past = sum(greatest(flows or 0.0) for flows in (plant.past_release, plant.past_spill))
            in_transit = past * max(plant.delay, plant.spill_delay or 0.0)
            total += plant.v_initial + case.volume_per_flow_hour * (inflow + in_transit)
        return total

    @cached_property
    def volumes(self) -> tuple[float, float]:
        """The allowed range, with the initial volume. Without a `v_max`, it ends where all the water is stored."""
        plant, high = self.plant, greatest(self.plant.v_max)
        low = min(least(plant.v_min), plant.v_initial)
        return low, max(self.water if high > FAR * self.water else high, plant.v_initial)

    @cached_property
    def levels(self) -> tuple[float, float]:
        found = [level for _, level in self.level.samples(*self.volumes)]
        return min(found), max(found)

    @property
    def swapped_columns(self) -> str:
        """Advice if the initial level or volume is far outside its column of `level_points`, but within the other."""
        plant = self.plant
        if not plant.level_points:
            return ""
        volumes, levels = zip(*plant.level_points)
        key, own, other = ("v_initial", volumes, levels)
        if plant.level_initial is not None:
            key, own, other = ("level_initial", levels, volumes)
        value = getattr(plant, key)
        if max(own[0] - value, value - own[-1]) <= own[-1] - own[0] or not other[0] <= value <= other[-1]:
            return ""
        return (
            f"level_points of {plant.name} has volumes from {volumes[0]:g} to {volumes[-1]:g} and levels from "
            f"{levels[0]:g} to {levels[-1]:g} m, but {key} is {value:g}, so its columns seem swapped; "
            "write each point as [volume, level]"
        )

    @property
    def below(self) -> "Site | None":
        return self._sites.get(self.plant.downstream)

    @cached_property
    def tailwaters(self) -> list[LevelCurve]:
        plant = self.plant
        if plant.tailwater_points or plant.tailwater_polynomial or plant.tailwater is not None:
            return [LevelCurve(plant.tailwater_points, plant.tailwater_polynomial or [plant.tailwater])]
        return [LevelCurve(curve.points) for curve in plant.tailwater_curves]

    @cached_property
    def lowest_tailwater(self) -> float:
        """At no outflow, and with the reservoir downstream at its lowest."""
        own = min((curve(0.0) for curve in self.tailwaters), default=-math.inf)
        return max(own, self.below.levels[0]) if self.plant.backwater and self.below else own

    @property
    def heads(self) -> tuple[float, float]:
        """The gross head at the lowest and at the highest level, both over the lowest tailwater."""
        low, high = (level - self.lowest_tailwater - self.plant.head_loss for level in self.levels)
        return low, high

    @property
    def power_per_flow_and_head(self) -> float:
        return WEIGHT_OF_WATER * factor(self.case.units.flow, "m3/s", "flow")

    def turbine_flow(self, turbine: Any) -> float:
        """Estimate one turbine's greatest flow. It is infinite if the turbine has no limit within reach."""
        flow = flow_limit(turbine)
        if flow > self._emptying_flow and self.heads[1] > 0:
            flow = greatest(turbine.p_max) / (self.power_per_flow_and_head * _LEAST_EFFICIENCY * self.heads[1])
            flow = min(flow, flow_limit(turbine))
        return flow if flow <= FAR * self._emptying_flow else math.inf

    @cached_property
    def _emptying_flow(self) -> float:
        return float(self.water / self.case.volume_per_flow_hour / least(self.case.hours))

    @property
    def discharge(self) -> float:
        """The greatest flow through the turbines."""
        total = sum(turbine.count * self.turbine_flow(turbine) for turbine in self.turbines)
        return min(total, greatest(self.plant.q_max), greatest(self.plant.outflow_max), self._emptying_flow)

    @property
    def outflow(self) -> float:
        """The greatest outflow that acts on the tailwater."""
        spill = greatest(self.plant.spill_max) if self.plant.spill_raises_tailwater else 0.0
        return min(self.discharge + spill, greatest(self.plant.outflow_max), self._emptying_flow)


def sites(case: Any) -> list[Site]:
    found: dict[str, Site] = {}
    for index, plant in enumerate(case.reservoir):
        if plant.level_points or plant.level_polynomial:
            found[plant.name] = Site(case, index, found)
    return list(found.values())


def check(case: Any) -> Iterator[Finding]:
    """Check the rules that need a case that is otherwise valid, with its volumes known."""
    for site in sites(case):
        if falling := list(_level_rises(site)):
            yield from falling
        elif site.turbines:
            yield from _head_is_positive(site)
            yield from _tailwater_rises(site)


def _level_rises(site: Site) -> Iterator[Finding]:
    low, high = site.volumes
    for (start, first), (end, last) in pairwise(site.level.samples(low, high)) if site.plant.level_polynomial else ():
        if last < first - _LEVEL_TOLERANCE or not any(site.plant.level_polynomial[1:]):
            yield (
                ("reservoir", site.index, "level_polynomial"),
                f"must rise over the volumes from {low:g} to {high:g}, but gives {first:g} m at {start:g} and "
                f"{last:g} m at {end:g}; list the coefficients from the constant up, with all their digits and in "
                "the case's unit of volume, and keep v_min and v_max within the range for which they were fitted",
            )
            return


def _head_is_positive(site: Site) -> Iterator[Finding]:
    if site.heads[1] <= 0:
        loss = f" plus the head_loss of {site.plant.head_loss:g} m" if site.plant.head_loss else ""
        total = ", and a level_polynomial of the total volume needs total volumes" * bool(site.plant.level_polynomial)
        advice = site.swapped_columns or f"both must be measured from the same datum{total}"
        yield (
            ("reservoir", site.index),
            f"has no head: its highest level, {site.levels[1]:g} m, is not above its lowest tailwater, "
            f"{site.lowest_tailwater:g} m{loss}; {advice}",
        )


def _tailwater_rises(site: Site) -> Iterator[Finding]:
    if site.plant.tailwater_polynomial:
        (start, first), (end, last) = greatest_fall(site.tailwaters[0].samples(0.0, site.outflow))
        if first - last > GREATEST_TAILWATER_FALL:
            yield (
                ("reservoir", site.index, "tailwater_polynomial"),
                f"falls from {first:g} m at an outflow of {start:g} to {last:g} m at {end:g}, which the plant can "
                "reach, so more outflow would raise the head; a polynomial holds only where it was fitted: "
                "give tailwater_points, or limit the outflow with spill_max or outflow_max",
            )
