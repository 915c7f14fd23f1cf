"""Estimates of the power and the water that really flow in a system. They scale the solvers' programs.

A limit may be a large number that stands for no limit, so it only ever lowers an estimate. An estimate that is too low
makes a solver work to tighter tolerances, while one that is too high makes it ignore real quantities.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hydrothermal.models.arrays import Array, by_period, column, polynomial
from hydrothermal.models.system import implied

if TYPE_CHECKING:
    from hydrothermal.models.system import System

_MIN_SLOPE = 1e-200
"""An output per unit of flow below this counts as zero, because dividing by it could overflow."""
FAR = 1e3
"""A limit more than this many times the scale of its quantity is taken to stand for no limit, until it is seen to bind.
As a big-M, it would let a thousandth of the scale through a solver's integrality tolerance."""
_PLAUSIBLE = 100.0
"""A limit counts as power that flows if it is at most this many times what the case's other figures account for."""


class Scale:
    """`peak` is in MW. The others are in the case's units of flow and volume."""

    def __init__(self, system: "System", least_peak: float) -> None:
        self._system, self.peak = system, max(_peak(system), least_peak)

    @cached_property
    def flow(self) -> float:
        """The greatest flow that matters: what arrives or must pass, or what gives the peak if the water lasts."""
        system = self._system
        slope, available = output_per_flow(system), available_flow(system)
        for_peak = float((self.peak / slope[slope > 0]).max(initial=0.0)) or np.inf
        required = max(system.commitment.while_on.q_min.max(initial=0.0), system.water.outflow_min.max(initial=0.0))
        required = max([required, *(plant.outflow_initial or 0.0 for plant in system.case.reservoir)])
        return (
            max(float(np.abs(system.water.inflow).sum(axis=0).max()), float(required), min(for_peak, available)) or 1.0
        )

    @cached_property
    def volume(self) -> float:
        """All the water that one reservoir could hold."""
        system = self._system
        return float(system.water.v_initial.sum() + self.flow * system.volume_per_flow_hour * system.hours.sum())

    @cached_property
    def full_discharge(self) -> Array:
        """As a column, the size of each fixed-head plant's discharge at its limit, or at the peak. Above zero."""
        system = self._system
        output = np.minimum(np.maximum(system.p_max, -system.p_min)[system.hydro].max(axis=1, keepdims=True), self.peak)
        flow = polynomial(np.abs(system.fixed_head.discharge_curve), output)
        return np.where(flow > 0, flow, 1.0)

    @cached_property
    def useful_discharge(self) -> Array:
        """By reservoir, roughly where more discharge gains nothing: its limit, or where it alone meets the peak."""
        system = self._system
        slope = output_per_flow(system)
        enough = np.divide(self.peak, slope, out=np.full_like(slope, np.inf), where=slope > _MIN_SLOPE)
        return np.clip(enough, system.water.q_min.max(axis=1), system.water.q_max.max(axis=1))


def output_per_flow(system: "System") -> Array:
    """Return an estimate of each reservoir plant's output per unit of discharge."""
    slope = system.production.surface[4, :, 0] + system.production.surface[2, :, 0] * system.water.v_initial[:, 0]
    for i, planes in system.production.planes.items():
        slope[i] = planes[:, 0].max()
    for i, (flow, output) in system.production.tables.items():
        slope[i] = output.max() / (flow[-1] or 1.0)
    return slope


def available_flow(system: "System") -> float:
    """The flow that would release all the water of the case over the horizon."""
    horizon = system.volume_per_flow_hour * system.hours.sum()
    return float(np.abs(system.water.inflow).sum(axis=0).max() + system.water.v_initial.sum() / horizon)


def _peak(system: "System") -> float:
    """The power that moves in the system, in MW: the greatest demand, or what exports and storage can add to it."""
    demand = float(np.abs(system.demand).max())
    if system.grid:
        demand = max(demand, float(np.abs(system.grid.demand).sum(axis=0).max()) / 2)
    if (system.p_min >= 0).all():
        return demand or 1.0
    physical = _physical_outputs(system)
    low, high = system.p_min.copy(), np.minimum(system.p_max, np.maximum(physical[:, None], system.p_min))
    drawn = column(system.case.pump, "consumption") * available_flow(system)
    low[system.pump] = np.maximum(low[system.pump], -drawn)
    forced = max(_forced_output(system), demand)
    known = max(forced, float(high.max(axis=1)[np.isfinite(physical)].clip(min=0.0).sum()))
    low, high = implied.output_limits(system, low, high, FAR * known or np.inf)
    taken, given = (-low.min(axis=1)).clip(min=0.0), high.max(axis=1).clip(min=0.0)
    if not known:  # only limits tell the size, and the least of them is the most likely to be meant
        known = min((size for size in np.r_[taken, given].tolist() if 0 < size < np.inf), default=1.0)
    given = np.where(given <= _PLAUSIBLE * known, given, 0.0)
    return max(demand, min(float(taken.sum()), float(given.sum()) + forced)) or 1.0


def _forced_output(system: "System") -> float:
    """The greatest output that a unit must have, has had, or may need in order to be on or above its zones."""
    outputs = [bands[-1][0] for bands in system.zones.power_bands.values()]
    outputs += [abs(unit.p_initial or 0.0) for unit in system.ramping_units]
    return max(
        [float(system.commitment.while_on.p_min.max()), float(-system.commitment.while_on.p_max.min()), *outputs, 0.0]
    )


def _physical_outputs(system: "System") -> Array:
    """By unit, roughly the greatest output that water, wind or cost leaves it, whatever its limit. Else infinity."""
    most, horizon = np.full(len(system.names), np.inf), system.volume_per_flow_hour * system.hours.sum()
    most[system.thermal] = _worth_producing(system)
    for row, (outputs, _) in system.objectives.cost_tables.items():
        is_limit = len(outputs) < 3 or outputs[-1] > _PLAUSIBLE * abs(outputs[-2])
        most[row] = np.inf if is_limit else outputs[-1]
    slope = np.abs(system.fixed_head.discharge_curve[1, :, 0])
    most[system.hydro] = np.divide(system.fixed_head.water / horizon, slope, out=most[system.hydro], where=slope > 0)
    flow = np.minimum(system.water.q_max.max(axis=1), available_flow(system))
    most[system.reservoir] = flow * output_per_flow(system).clip(min=0.0) + np.abs(system.production.surface[5, :, 0])
    most[system.wind] = system.p_max[system.wind].max(axis=1)
    return most


def _worth_producing(system: "System") -> Array:
    """By thermal unit, the output whose next MW still earns what a market or a unit with a negative `p_min` pays."""
    quadratic, linear, _ = system.objectives.curves["cost"][..., 0]
    paying = np.r_[linear[system.p_min[system.thermal].min(axis=1) < 0], by_period(system.case.market, "price").ravel()]
    if not len(paying) or system.weights.keys() != {"cost"} or system.case.storage or system.case.pump:
        return np.full(len(linear), np.inf)
    margin = paying.max() - linear
    even = np.divide(margin, 2 * quadratic, out=np.where(margin > 0, np.inf, 0.0), where=quadratic > 0)
    return np.where(quadratic < 0, np.inf, even.clip(min=0.0))
