"""Turn any batch of releases into ones that keep to the reservoirs' limits and end conditions, as far as it can."""

import numpy as np

from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.completion import roots
from hydrothermal.models.system import System, river
from hydrothermal.models.system.production import surface_value
from hydrothermal.solvers.algorithms.repair.limits import distribute, project

_ROUNDING = 1e-13
"""A cumulative release within this share of its limits violates them by rounding only, and needs no repair."""


class WaterRepair:
    """A reservoir's variable is its release: discharge up to what the turbines take, and spill beyond that."""

    def __init__(self, system: System, water: ranges.WaterRanges, search_limit: Array) -> None:
        """`search_limit` is the greatest release per reservoir that is worth searching."""
        self.system, self.spans = system, system.volume_per_flow_hour * system.hours
        self.order = river.upstream_first(system.case)
        self.downstream = {reach.source: reach for reach in system.water.reaches}
        self.turbines = water.discharge.high
        # Where the total discharge is given, spill serves only to keep the reservoir from overflowing.
        self.max_release = self.turbines + water.spill.high * np.isnan(system.water.total_discharge)
        self.low = water.discharge.low
        self.high = np.clip(search_limit[:, None], self.low, self.max_release)
        formula = ranges.formula_range(
            system, water.head, ranges.Range(self.low, np.minimum(self.high, self.turbines)), water.spill
        )
        rows = system.reservoir
        self.may_violate_p_min: Array = (formula.low < system.p_min[rows]).any(axis=1) & ~system.production.clipped[
            :, 0
        ]
        self.may_violate_p_max: Array = np.asarray((formula.high > system.p_max[rows]).any(axis=1))

    def __call__(self, release: Array, dependent: Array | None) -> tuple[Array, Array]:
        """Return discharge and spill. `dependent` is each member's first period to adjust for the end condition."""
        system = self.system
        discharge, spill = np.zeros((2, *release.shape))
        gain = np.broadcast_to(system.water.inflow * self.spans, release.shape).copy()
        for i in self.order:
            unreleased = system.water.v_initial[i] + np.cumsum(gain[:, i], axis=1)
            discharge[:, i], spill[:, i] = self._plant(i, release[:, i], unreleased, dependent)
            if reach := self.downstream.get(i):
                gain[:, reach.target] += system.volume_per_flow_hour * reach.arrival(discharge[:, i] + spill[:, i])
        return discharge, spill

    def _cumulative_limits(self, i: int, unreleased: Array) -> tuple[Array, Array]:
        """Return the limits on the cumulative release within which the rest of the horizon stays feasible."""
        plant = self.system.case.reservoir[i]
        low, high = unreleased - self.system.water.v_max[i], unreleased - plant.v_min
        if plant.water is not None:
            if plant.spill_max:
                low[:] = -np.inf
            low[:, -1] = high[:, -1] = plant.water
        elif plant.v_final is not None:
            low[:, -1] = high[:, -1] = unreleased[:, -1] - plant.v_final
        least, most = np.cumsum(self.low[i] * self.spans), np.cumsum(self.max_release[i] * self.spans)
        low = most + np.maximum.accumulate((low - most)[:, ::-1], axis=1)[:, ::-1]
        return low, least + np.minimum.accumulate((high - least)[:, ::-1], axis=1)[:, ::-1]

    def _plant(self, i: int, wanted: Array, unreleased: Array, dependent: Array | None) -> tuple[Array, Array]:
        system, plant, spans = self.system, self.system.case.reservoir[i], self.spans
        low, high = self._cumulative_limits(i, unreleased)
        wanted = np.clip(wanted, self.low[i], self.high[i])

        def shortfall() -> Array:
            total = wanted @ spans
            return np.clip(total, low[:, -1], high[:, -1]) - total

        if dependent is not None:  # equation 16 of Sreenivasan, Saibabu and Sivanagaraju
            members = np.arange(len(wanted))
            alone = wanted[members, dependent] + shortfall() / spans[dependent]
            wanted[members, dependent] = np.clip(alone, self.low[i, dependent], self.high[i, dependent])
        wanted = distribute(wanted, self.low[i], self.high[i], spans, shortfall())

        discharge, spill = np.zeros((2, *wanted.shape))
        released, start = np.zeros(len(wanted)), np.full(len(wanted), plant.v_initial)
        bands, output_limited = (
            system.zones.discharge_bands.get(i),
            plant.power and (self.may_violate_p_min[i] or self.may_violate_p_max[i]),
        )
        if bands is None and not output_limited and not plant.spill_max:
            total = np.cumsum(wanted * spans, axis=1)
            if (np.abs(total - np.clip(total, low, high)) <= _ROUNDING * total[:, -1:]).all():
                return wanted, spill
        for t, span in enumerate(spans.tolist()):
            least, most = (low[:, t] - released) / span, (high[:, t] - released) / span
            release = np.minimum(np.maximum(wanted[:, t], least), most)
            floor, ceiling = self.low[i, t], self.turbines[i, t]
            if output_limited:
                head = start + system.production.head_share[i] * (unreleased[:, t] - released - start)
                floor, ceiling = self._within_output(i, head, span, floor, ceiling)
            flow = np.minimum(np.maximum(release, floor), ceiling)
            if bands is not None:
                flow = project(flow, np.maximum(floor, least - plant.spill_max), np.minimum(ceiling, most), bands)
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
        """Return the range of discharge that keeps a concave surface within the output limits.

        `head` is the volume that sets the head if nothing is released.
        """
        system, plant = self.system, self.system.case.reservoir[i]
        v2, q2, vq, v, q, _ = terms = system.production.surface[:, i, 0]
        fall = system.production.head_share[i, 0] * span
        square, slope = q2 - vq * fall + v2 * fall**2, q + vq * head - fall * (2 * v2 * head + v)
        zero_flow_output, least, most = surface_value(terms, head, 0 * head), floor, ceiling
        if self.may_violate_p_min[i]:
            rises, falls = roots(square, slope, zero_flow_output - max(plant.p_min, 0.0))
            least, most = np.clip(rises, floor, ceiling), np.clip(falls, floor, ceiling) if square < 0 else ceiling
        if self.may_violate_p_max[i] and plant.p_max is not None:
            reaches = slope**2 > 4 * square * (zero_flow_output - plant.p_max)
            most = np.where(
                reaches, np.clip(roots(square, slope, zero_flow_output - plant.p_max)[0], least, most), most
            )
        return least, most
