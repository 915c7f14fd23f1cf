"""Turn any batch of releases into ones that keep to the reservoirs' limits and end conditions, as far as it can."""

import numpy as np

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.completion import roots
from hydrothermal.models.system import System, river
from hydrothermal.models.system.production import surface_value
from hydrothermal.solvers.algorithms.repair.limits import held, spread


class WaterRepair:
    """A reservoir's variable is its release: discharge up to what the turbines take, and spill beyond that."""

    def __init__(self, system: System, water: ranges.WaterRanges, useful: Array) -> None:
        """`useful` is the greatest release per reservoir that is worth searching."""
        self.system, self.spans = system, system.volume_per_flow_hour * system.hours
        self.order = river.upstream_first(system.case)
        self.below = {reach.source: reach for reach in system.water.reaches}
        self.turbines = water.discharge.high
        # A total through the turbines leaves spill no part to play but to keep the reservoir from overflowing.
        self.most = self.turbines + water.spill.high * np.isnan(system.water.total_discharge)
        self.low = water.discharge.low
        self.high = np.clip(useful[:, None], self.low, self.most)
        formula = ranges.formula_range(
            system, water.head, ranges.Range(self.low, np.minimum(self.high, self.turbines)), water.spill
        )
        rows = system.reservoir
        self.can_fall: Array = (formula.low < system.p_min[rows]).any(axis=1) & ~system.production.clipped[:, 0]
        self.can_pass: Array = np.asarray((formula.high > system.p_max[rows]).any(axis=1))

    def __call__(self, release: Array, dependent: Array | None) -> tuple[Array, Array]:
        """Discharge and spill. `dependent` is, per member, the period that first takes up the end condition."""
        system = self.system
        discharge, spill = np.zeros((2, *release.shape))
        gain = np.broadcast_to(system.water.inflow * self.spans, release.shape).copy()
        for i in self.order:
            unreleased = system.water.v_initial[i] + np.cumsum(gain[:, i], axis=1)
            discharge[:, i], spill[:, i] = self._plant(i, release[:, i], unreleased, dependent)
            if reach := self.below.get(i):
                gain[:, reach.target] += system.volume_per_flow_hour * reach.arrival(discharge[:, i] + spill[:, i])
        return discharge, spill

    def _corridor(self, i: int, unreleased: Array) -> tuple[Array, Array]:
        """Limits on the cumulative release from which the rest of the horizon can still be met."""
        plant = self.system.case.reservoir[i]
        low, high = unreleased - self.system.water.v_max[i], unreleased - plant.v_min
        if plant.water is not None:
            if plant.spill_max:
                low[:] = -np.inf
            low[:, -1] = high[:, -1] = plant.water
        elif plant.v_final is not None:
            low[:, -1] = high[:, -1] = unreleased[:, -1] - plant.v_final
        least, most = np.cumsum(self.low[i] * self.spans), np.cumsum(self.most[i] * self.spans)
        low = most + np.maximum.accumulate((low - most)[:, ::-1], axis=1)[:, ::-1]
        return low, least + np.minimum.accumulate((high - least)[:, ::-1], axis=1)[:, ::-1]

    def _plant(self, i: int, wanted: Array, unreleased: Array, dependent: Array | None) -> tuple[Array, Array]:
        system, plant, spans = self.system, self.system.case.reservoir[i], self.spans
        low, high = self._corridor(i, unreleased)
        wanted = np.clip(wanted, self.low[i], self.high[i])

        def missing() -> Array:
            total = wanted @ spans
            return np.clip(total, low[:, -1], high[:, -1]) - total

        if dependent is not None:  # equation 16 of Sreenivasan, Saibabu and Sivanagaraju
            members = np.arange(len(wanted))
            alone = wanted[members, dependent] + missing() / spans[dependent]
            wanted[members, dependent] = np.clip(alone, self.low[i, dependent], self.high[i, dependent])
        wanted = spread(wanted, self.low[i], self.high[i], spans, missing())

        discharge, spill = np.zeros((2, *wanted.shape))
        released, start = np.zeros(len(wanted)), np.full(len(wanted), plant.v_initial)
        bands, shaped = system.zones.discharge_bands.get(i), plant.power and (self.can_fall[i] or self.can_pass[i])
        if bands is None and not shaped and not plant.spill_max:
            total = np.cumsum(wanted * spans, axis=1)
            if (np.abs(total - np.clip(total, low, high)) <= 1e-13 * total[:, -1:]).all():
                return wanted, spill
        for t, span in enumerate(spans.tolist()):
            least, most = (low[:, t] - released) / span, (high[:, t] - released) / span
            release = np.minimum(np.maximum(wanted[:, t], least), most)
            floor, ceiling = self.low[i, t], self.turbines[i, t]
            if shaped:
                head = start + system.production.head_share[i] * (unreleased[:, t] - released - start)
                floor, ceiling = self._within_output(i, head, span, floor, ceiling)
            flow = np.minimum(np.maximum(release, floor), ceiling)
            if bands is not None:
                flow = held(flow, np.maximum(floor, least - plant.spill_max), np.minimum(ceiling, most), bands)
            discharge[:, t] = flow
            if plant.spill_max:
                forced = (
                    (unreleased[:, t] - system.water.v_max[i] - released) / span if plant.water is not None else release
                )
                spill[:, t] = np.clip(forced - flow, 0.0, plant.spill_max)
            if plant.water is not None:
                unreleased[:, t:] -= spill[:, t, None] * span
                high[:, t:-1] -= spill[:, t, None] * span
            released += span * (flow + (spill[:, t] if plant.water is None else 0.0))
            start = unreleased[:, t] - released
        return discharge, spill

    def _within_output(self, i: int, head: Array, span: float, floor: Array, ceiling: Array) -> tuple[Array, Array]:
        """The discharges at which a concave surface keeps to the output limits. `head` is that with no release."""
        system, plant = self.system, self.system.case.reservoir[i]
        v2, q2, vq, v, q, _ = terms = system.production.surface[:, i, 0]
        fall = system.production.head_share[i, 0] * span
        square, slope = q2 - vq * fall + v2 * fall**2, q + vq * head - fall * (2 * v2 * head + v)
        idle, least, most = surface_value(terms, head, 0 * head), floor, ceiling
        if self.can_fall[i]:
            rises, falls = roots(square, slope, idle - max(plant.p_min, 0.0))
            least, most = np.clip(rises, floor, ceiling), np.clip(falls, floor, ceiling) if square < 0 else ceiling
        if self.can_pass[i] and plant.p_max is not None:
            reaches = slope**2 > 4 * square * (idle - plant.p_max)
            most = np.where(reaches, np.clip(roots(square, slope, idle - plant.p_max)[0], least, most), most)
        return least, most
