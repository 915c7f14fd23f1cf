"""Reservoir levels, tailwater levels, and the gross head between them."""

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.plants import Reservoir
from hydrothermal.models.arrays import Array
from hydrothermal.models.system.curves import Curve, Family


class Tailwater:
    """The level below a plant. `downstream` is the number of the reservoir whose level it depends on, if any."""

    def __init__(self, plant: Reservoir, numbers: dict[str, int]) -> None:
        curves = [(curve.downstream_level, Curve(curve.points)) for curve in plant.tailwater_curves]
        if plant.tailwater_points or plant.tailwater_polynomial or plant.tailwater is not None:
            curves = [(0.0, Curve(plant.tailwater_points, plant.tailwater_polynomial or [plant.tailwater or 0.0]))]
        self.family = Family(curves) if curves else None
        self.backwater, self.spill_share = plant.backwater, float(plant.spill_raises_tailwater)
        self.downstream = numbers[str(plant.downstream)] if plant.backwater or len(curves) > 1 else None

    def __call__(self, outflow: Array, downstream_level: Array) -> Array:
        if self.family is None:
            return downstream_level + 0.0 * outflow
        level = self.family(outflow, downstream_level)
        return np.maximum(level, downstream_level) if self.backwater else level

    def ranges(self, edges: Array, level_edges: Array) -> tuple[Array, Array]:
        """Return the lowest and the highest tailwater by cell of the downstream level and cell of the outflow."""
        floors = [level[:, None] * np.ones(len(edges) - 1) for level in (level_edges[:-1], level_edges[1:])]
        if self.family is None:
            return floors[0], floors[1]
        low, high = self.family.ranges(edges, level_edges)
        return (np.maximum(low, floors[0]), np.maximum(high, floors[1])) if self.backwater else (low, high)


class Levels:
    """`curves` and `tailwaters` have the reservoirs that give them, by their numbers."""

    def __init__(self, case: Case) -> None:
        plants, numbers = case.reservoir, {plant.name: i for i, plant in enumerate(case.reservoir)}
        self.curves = {
            i: Curve(plant.level_points, plant.level_polynomial)
            for i, plant in enumerate(plants)
            if plant.level_points or plant.level_polynomial
        }
        with_turbines = sorted({numbers[turbine.reservoir] for turbine in case.turbine})
        self.tailwaters = {i: Tailwater(plants[i], numbers) for i in with_turbines}
        self.ramped = [i for i in self.curves if (plants[i].level_ramp_up, plants[i].level_ramp_down) != (None, None)]
        self._plants = plants

    def head_volume(self, plant: int, reservoir: int, volume: Array) -> Array:
        """Return the volume of a reservoir that sets a plant's head, from the end volumes of all reservoirs."""
        end = volume[reservoir]
        start = np.r_[self._plants[reservoir].v_initial, end[:-1]]
        return {"end": end, "start": start, "mean": (start + end) / 2}[self._plants[plant].head_volume]

    def forebay(self, plant: int, volume: Array) -> Array:
        """Return a plant's upper level by period, less its constant head loss."""
        return self.curves[plant](self.head_volume(plant, plant, volume)) - self._plants[plant].head_loss

    def downstream_level(self, plant: int, volume: Array) -> Array:
        """Return the level that acts on a plant's tailwater by period, or zero if none does."""
        if (below := self.tailwaters[plant].downstream) is None:
            return np.zeros(volume.shape[-1])
        return self.curves[below](self.head_volume(plant, below, volume))

    def gross_head(self, plant: int, volume: Array, discharge: Array, spill: Array) -> Array:
        """Return the head before the conduits' losses. The plant's `discharge` and `spill` end in the period's axis."""
        tailwater = self.tailwaters[plant]
        outflow = discharge + tailwater.spill_share * spill
        return self.forebay(plant, volume) - tailwater(outflow, self.downstream_level(plant, volume))
