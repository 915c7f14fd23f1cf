"""A schedule with its case, which units run in it, and the scale of its power."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, floored

_MOST_TRADED = 1e3
"""Power that units pass to each other counts in the scale up to this many times the demand or the output from water.
Otherwise a schedule could widen its own tolerance by trading an enormous amount between two markets."""
_FULL_FLOOR = 100.0
"""MW. From this scale on, the floor of a size is 1 MW."""


@once
def _demand_scale(reading: Reading) -> float:
    """In a network, injections and loads may cancel in the sum."""
    case, peak = reading.case, float(np.abs(reading.case.demand).max())
    if case.bus:
        peak = max(peak, float(np.abs(by_period(case.bus, "demand")).sum(axis=0).max()) / 2)
    return peak


class State:
    """`derived` has the quantities that follow from the decisions, by their names in `QUANTITIES`."""

    flow_scale: Array
    """By reservoir, the mean flow through it."""

    def __init__(self, reading: Reading, schedule: Schedule) -> None:
        self.reading, self.schedule, self.derived = reading, schedule, dict[str, Array]()
        self.running: Array = ~reading.outage
        """By unit and period: neither in an outage, nor switched off."""
        if reading.committed:
            self.running[reading.committed] &= schedule.on[: len(reading.committed)] > 0.5
        self.always_running = not (reading.has_outages or reading.committed)

    @cached_property
    def turbine_running(self) -> Array:
        return (self.schedule.on[len(self.reading.committed) :] > 0.5) & ~self.reading.turbine_outage

    @property
    def all_outputs(self) -> Array:
        """The outputs of all units, followed by those of all turbines."""
        return np.r_[self.schedule.power, self.schedule.turbine_power] if self.reading.turbines else self.schedule.power

    def power_of(self, kind: str) -> Array:
        return self.schedule.power[..., self.reading.rows[kind], :]

    def while_running(self, values: Array, rows: slice = slice(None)) -> Array:
        """The values of these units, with zero where a unit does not run."""
        return values if self.always_running else np.where(self.running[rows], values, 0.0)

    @cached_property
    def power_scale(self) -> Array:
        """In MW, shaped (..., 1, 1): the greatest demand, or the power that the schedule moves. No limit enters it."""
        demand, output = _demand_scale(self.reading), np.abs(self.schedule.power)
        moved = output.sum(axis=-2, keepdims=True).max(axis=-1, keepdims=True) / 2
        if demand and moved.max() <= _MOST_TRADED * demand:
            return np.maximum(moved, demand)
        from_water = slice(self.reading.rows["hydro"].start, self.reading.rows["wind"].stop)
        needed = np.maximum(output[..., from_water, :].max(axis=(-2, -1), keepdims=True, initial=0.0), demand)
        return np.maximum(np.minimum(moved, np.maximum(_MOST_TRADED * needed, _FULL_FLOOR)), demand or 1.0)

    def idle_residuals(
        self, names: Sequence[str], values: Array, rows: slice, scale: Array, measure: str
    ) -> Iterator[Residual]:
        """What units give or pass in an outage, and while they are switched off."""
        if not self.always_running:
            outage, size = self.reading.outage[rows], floored(np.zeros(1), scale)
            for constraint, idle in (("outage", outage), ("commitment", ~self.running[rows] & ~outage)):
                yield Residual(constraint, names, np.where(idle, values, 0.0), size, measure, direction=None)
