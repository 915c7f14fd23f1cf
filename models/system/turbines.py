"""The turbines: their limits, their conduits, and the output that a flow and a net head give."""

from typing import TYPE_CHECKING

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema import turbines, units
from hydrothermal.models.arrays import Array, allowed_bands, by_period, column
from hydrothermal.models.system.curves import Curve, Family
from hydrothermal.models.system.levels import Levels

if TYPE_CHECKING:
    from hydrothermal.models.system import System

_FAR_FLOW = 1e9
"""Stands for an unlimited outflow, in any unit."""
_WATER_MARGIN = 10.0
"""With no `v_max`, the highest head is taken at this many times all the water, in case a model's inflow is raised."""
WEIGHT_OF_WATER = 0.00981
"""MW per m³/s and metre of head."""


class Machine:
    """One turbine with its generator. The flow limits include the ends of the hill chart."""

    def __init__(self, turbine: turbines.Turbine, per_flow: float) -> None:
        charted = turbine.efficiency_curves
        curves = [(curve.head, Curve(curve.points)) for curve in charted]
        self.efficiency = Family(curves or [(0.0, Curve(coefficients=[turbine.efficiency or 1.0]))])
        self.q_min = max([turbine.q_min, *(curve.points[0][0] for curve in charted)])
        self.q_max = min([np.inf if turbine.q_max is None else turbine.q_max, *(c.points[-1][0] for c in charted)])
        self.p_min, self.p_max = turbine.p_min, np.inf if turbine.p_max is None else turbine.p_max
        self.bands = allowed_bands(self.p_min, self.p_max, turbine.prohibited_power)
        self.generator: Array = np.array(turbine.generator_points or [(0.0, turbine.generator_efficiency)]).T
        self.per_flow = per_flow
        """MW per unit of flow and metre of head, at an efficiency of 1."""

    def output(self, flow: Array, head: Array) -> Array:
        return self.generated(self.per_flow * self.efficiency(flow, head) * head * flow)

    def generated(self, shaft: Array) -> Array:
        """Return the output P for which P = efficiency(P) × shaft power."""
        power, share = self.generator
        if len(power) == 1:
            return share[0] * shaft
        segment = np.searchsorted(power / share, shaft)
        slope = np.r_[0.0, np.diff(share) / np.diff(power), 0.0][segment]
        first = np.maximum(segment - 1, 0)
        return (share[first] - slope * power[first]) * shaft / (1 - slope * shaft)


class Turbines:
    """Arrays are by turbine. `plant` is each one's reservoir, and `of_plant` lists each such reservoir's turbines."""

    def __init__(self, case: Case, available: Array) -> None:
        self.units = given = turbines.expanded(case)
        self.names = [turbine.name for turbine in given]
        numbers = {plant.name: i for i, plant in enumerate(case.reservoir)}
        self.plant: Array = np.array([numbers[turbine.reservoir] for turbine in given], dtype=int)
        self.of_plant: dict[int, Array] = {i: np.flatnonzero(self.plant == i) for i in sorted(set(self.plant.tolist()))}
        per_flow = WEIGHT_OF_WATER * units.factor(str(case.units.flow), "m3/s", "flow") if given else 0.0
        self.machines = [Machine(turbine, per_flow) for turbine in given]
        self.q_min, self.q_max, self.p_min, self.p_max = (
            column(self.machines, key) for key in ("q_min", "q_max", "p_min", "p_max")
        )
        self.available: Array = (by_period(given, "outage") == 0) & available[self.plant]
        fed = [[conduit.name in turbine.conduits for turbine in given] for conduit in case.conduit]
        self.conduits: Array = np.array(fed, dtype=float).reshape(len(fed), len(given))
        """By conduit and turbine, 1 where the turbine's water passes the conduit."""
        self.conduit_loss: Array = column(case.conduit, "loss")

    def head_loss(self, flow: Array) -> Array:
        """Return each turbine's loss of head in its conduits, from flows shaped (..., turbine, period)."""
        return self.conduits.T @ (self.conduit_loss * (self.conduits @ flow) ** 2)

    def net_head(self, levels: Levels, volume: Array, flow: Array, spill: Array) -> Array:
        """Return the net head by turbine and period. The `flow` may have batch axes in front."""
        head = -self.head_loss(flow)
        for plant, own in self.of_plant.items():
            discharge = flow[..., own, :].sum(axis=-2, keepdims=True)
            head[..., own, :] += levels.gross_head(plant, volume, discharge, spill[plant])
        return head

    def output(self, flow: Array, head: Array) -> Array:
        output = np.zeros_like(head)
        for k, machine in enumerate(self.machines):
            output[..., k, :] = machine.output(flow[..., k, :], head[..., k, :])
        return output

    def output_at(self, levels: Levels, volume: Array, flow: Array, spill: Array, limit: Array) -> Array:
        """Return each turbine's output if it alone moved to a flow limit. An infinite limit gives infinity."""
        found = np.full(flow.shape, np.inf)
        for k in np.flatnonzero(np.isfinite(limit)).tolist():
            moved = flow.copy()
            moved[k] = limit[k]
            plant = int(self.plant[k])
            gross = levels.gross_head(plant, volume, moved[self.of_plant[plant]].sum(axis=0), spill[plant])
            found[k] = self.machines[k].output(moved[k], gross - self.head_loss(moved)[k])
        return found

    def most_per_flow(self, k: int, head: Array | float) -> Array:
        """Return an upper bound on a turbine's MW per unit of flow, at net heads up to this one."""
        machine = self.machines[k]
        tables = [
            curve.table[1] if curve.table is not None else curve.coefficients for curve in machine.efficiency.curves
        ]
        return machine.per_flow * np.concatenate(tables).max() * machine.generator[1].max() * np.maximum(head, 0.0)


def highest_head(system: "System", plant: int) -> float:
    """Return an upper bound on a plant's gross head, from the limits of its volume and of the one downstream."""
    levels, water, tailwater = system.levels, system.water, system.levels.tailwaters[plant]
    inflow = system.volume_per_flow_hour * (np.abs(water.inflow) @ system.hours).sum()
    arriving = system.volume_per_flow_hour * sum(reach.past_total for reach in water.reaches)
    everything = _WATER_MARGIN * float(water.v_initial.sum() + inflow + arriving)

    def level_range(i: int) -> Array:
        low, high = min(water.v_min[i].min(), water.v_initial[i, 0]), max(water.v_max[i].max(), water.v_initial[i, 0])
        curve, high = levels.curves[i], max(min(high, everything), low)
        found = curve(np.clip(np.r_[low, high, curve.nodes], low, high))
        return np.array([found.min(), found.max()])

    outflow = system.turbines.q_max[system.turbines.of_plant[plant]].sum()
    outflow += water.spill_max[plant].max() if tailwater.spill_share else 0.0
    below = np.zeros(2) if tailwater.downstream is None else level_range(tailwater.downstream)
    lowest = tailwater.ranges(np.array([0.0, min(outflow, _FAR_FLOW)]), below)[0].min()
    return float(level_range(plant)[1] - lowest - system.case.reservoir[plant].head_loss)


def limit_plants(system: "System") -> None:
    """Narrow each plant's limits to the sums of its turbines', and give it one plane that its output stays below.

    The ranges, the scaling and the quick tests of infeasibility then need to know nothing of turbines.
    """
    turbines, water = system.turbines, system.water
    water.q_max = water.q_max * np.ones(system.periods)
    for plant, own in turbines.of_plant.items():
        head, row = highest_head(system, plant), system.reservoir.start + plant
        system.production.planes[plant] = np.array([[max(turbines.most_per_flow(k, head) for k in own), 0.0, 0.0, 0.0]])
        for limit, of_turbines in ((water.q_max[plant], turbines.q_max), (system.p_max[row], turbines.p_max)):
            np.minimum(limit, np.where(turbines.available[own], of_turbines[own], 0.0).sum(axis=0), out=limit)
